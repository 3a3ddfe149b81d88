// The time and memory of `users import`, as a file grows.
import { execFileSync } from "node:child_process";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

import { scratchFolder } from "../tests/interop/support/service.js";
import { STRIDE } from "./population.js";
import { createDatabase, dropDatabase, psql } from "./stores.js";
import { BINARY, bareHash } from "./vestibule.js";

export function importRows(rows) {
  const [folder, database, hash] = [scratchFolder("import"), createDatabase(), bareHash(1)];
  const [file, usage] = [join(folder, "users.csv"), join(folder, "usage")];
  const lines = Array.from({ length: rows }, (_, n) => `u${(n * STRIDE) % rows}@example.com,User ${n},"${hash}"`);
  writeFileSync(file, `email,name,password_hash\n${lines.join("\n")}\n`);
  const env = { ...process.env, VESTIBULE_DATABASE_URL: database.href, VESTIBULE_MASTER_KEY: btoa("k".repeat(32)) };
  const timed = ["--format", "%e %M", "--output", usage, BINARY, "users", "import", file];
  execFileSync("/usr/bin/time", timed, { cwd: folder, env, stdio: "pipe" });
  const [seconds, peakKib] = readFileSync(usage, "utf8").split(" ").map(Number);
  const stored = Number(psql(database, "SELECT count(*) FROM credentials"));
  if (stored !== rows) throw new Error(`${stored} of ${rows} rows were imported`);
  dropDatabase(database);
  rmSync(file);
  return { rows, seconds, peak: peakKib / 1024 };
}
