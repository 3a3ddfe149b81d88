// Runs the named test files, or all of this folder's, beside one Keycloak if they need it. `make interop` calls this.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { accessSync, chmodSync, constants, mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { startKeycloakServer } from "./peers/keycloak-server.js";
import { BINARY } from "./support/broker.js";

function testFiles() {
  const asked = process.argv.slice(2).map((file) => file.replace(/^.*tests\/interop\//, ""));
  const all = readdirSync(import.meta.dirname).filter((name) => name.endsWith(".test.js"));
  return (asked.length > 0 ? asked : all).map((name) => join(import.meta.dirname, name));
}

function showLogs(folder) {
  for (const name of readdirSync(folder).filter((name) => name.endsWith(".log"))) {
    const lines = readFileSync(join(folder, name), "utf8").trimEnd().split("\n");
    console.error(`\n--- ${name}\n${lines.slice(-25).join("\n")}`);
  }
}

accessSync(BINARY, constants.X_OK);

// Every temporary file of the run, the browser's too, lands here and goes with it.
const scratch = mkdtempSync(join(tmpdir(), "vestibule-interop-"));
process.env.TMPDIR = scratch;
// Started by root, Apache serves as another user, who must reach its pages.
chmodSync(scratch, 0o711);
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

// Keycloak takes most of a minute. Tests that need it wait for it, and the others run meanwhile.
const needsKeycloak = testFiles().some((file) => /peers\/keycloak/.test(readFileSync(file, "utf8")));
const keycloak = needsKeycloak ? await startKeycloakServer() : { ended: new Promise(() => {}) };
const options = ["--test", "--test-reporter=spec", `--test-timeout=${needsKeycloak ? 600_000 : 3_600_000}`, "--test-concurrency=2"];
const tests = spawn(process.execPath, [...options, ...testFiles()], {
  stdio: ["ignore", "inherit", "inherit"],
  env: { ...process.env, KEYCLOAK_URL: keycloak.url, KEYCLOAK_HOME: keycloak.home },
});
process.prependListener("exit", () => tests.kill());

const status = await Promise.race([
  once(tests, "exit").then(([code]) => code ?? 1),
  keycloak.ended.then(() => {
    console.error("Keycloak ended before the tests did.");
    return 1;
  }),
]);
if (status !== 0) showLogs(scratch);
process.exit(status);
