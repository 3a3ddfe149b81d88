import { spawn } from "node:child_process";
import { appendFileSync, mkdtempSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join } from "node:path";

import { answers } from "./loopback.js";
import { poll } from "./poll.js";

// A signal would end this process without the exit handlers that end its services.
for (const signal of ["SIGHUP", "SIGINT", "SIGTERM"]) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

/** A folder that is removed when the run ends. */
export function scratchFolder(name) {
  return mkdtempSync(join(tmpdir(), `${name.replaceAll(/\W+/g, "-").slice(0, 60)}-`));
}

/** A server process that cannot outlive us. It runs in `folder`, and a failed run shows the end of its log. */
export class Service {
  stdout = "";
  #output = "";
  #running = true;
  #child;

  constructor(folder, command, args, env) {
    // In a process group of its own, because a start script may leave the real server as its child.
    this.#child = spawn(command, args, { cwd: folder, env, detached: true, stdio: ["ignore", "pipe", "pipe"] });
    const log = (text) => {
      this.#output += text;
      appendFileSync(`${folder}.log`, text);
    };
    this.#child.on("error", (error) => log(`${error.message}\n`));
    this.#child.stderr.setEncoding("utf8").on("data", log);
    this.#child.stdout.setEncoding("utf8").on("data", log);
    this.#child.stdout.on("data", (text) => (this.stdout += text));

    process.prependListener("exit", this.#kill);
    this.ended = new Promise((resolve) => this.#child.on("close", resolve)).then((status) => {
      this.#running = false;
      process.off("exit", this.#kill);
      return status;
    });
  }

  get pid() {
    return this.#child.pid;
  }

  async waitUntilServing(url, probe = answers) {
    await poll(url, () => {
      if (!this.#running) throw new Error(`${this.#child.spawnfile} ended:\n${this.#output}`);
      return probe(url);
    });
  }

  async stop() {
    this.#kill();
    await this.ended;
  }

  /** Does what Ctrl-C does in a terminal. */
  async interrupt() {
    this.#signal("SIGINT");
    await this.ended;
  }

  #kill = () => this.#signal("SIGKILL");

  #signal(name) {
    try {
      if (this.#running && this.#child.pid) process.kill(-this.#child.pid, name);
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
}
