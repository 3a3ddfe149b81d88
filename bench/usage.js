// Processor time and memory of a process with its descendants, from /proc.
import { execFileSync } from "node:child_process";
import { readFileSync, readdirSync } from "node:fs";

const MS_PER_TICK = 1000 / Number(execFileSync("getconf", ["CLK_TCK"]));

function read(path) {
  try {
    return readFileSync(path, "utf8");
  } catch (error) {
    if (["ENOENT", "ESRCH"].includes(error.code)) return "";
    throw error;
  }
}

function family(root) {
  const all = readdirSync("/proc")
    .filter((name) => /^\d+$/.test(name))
    .map((pid) => ({ pid: Number(pid), fields: read(`/proc/${pid}/stat`).split(") ").at(-1).split(" ").map(Number) }));
  const found = all.filter(({ pid }) => pid === root);
  if (found.length === 0) throw new Error(`the process ${root} has ended`);
  for (const parent of found) found.push(...all.filter(({ fields }) => fields[1] === parent.pid));
  return found;
}

const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** In milliseconds, user and system, with that of children that have ended. */
export const cpuTime = (pid) => sum(family(pid).flatMap(({ fields }) => fields.slice(11, 15))) * MS_PER_TICK;

/** In MB. `field` is VmRSS, or VmHWM for the peak. */
export function memory(root, field) {
  const pattern = new RegExp(`${field}:\\s+(\\d+)`);
  return sum(family(root).map(({ pid }) => Number(read(`/proc/${pid}/status`).match(pattern)?.[1] ?? 0))) / 1024;
}
