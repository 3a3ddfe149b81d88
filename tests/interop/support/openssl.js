import { execFileSync } from "node:child_process";

/** Runs the `openssl` command in `folder`, and gives its output. A failure throws, with what it printed. */
export function openssl(folder, commandLine) {
  return execFileSync("openssl", commandLine.split(" "), { cwd: folder, encoding: "utf8", stdio: "pipe" });
}
