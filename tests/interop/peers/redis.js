import { execFile } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";

import { freePort } from "../support/loopback.js";
import { Service, scratchFolder } from "../support/service.js";

/** A Redis or a Sentinel of the test's own. Its snapshot outlasts a restart. */
export class RedisServer {
  #folder = scratchFolder("redis");

  static async create(t) {
    const server = Object.assign(new RedisServer(), { port: await freePort() });
    t.after(() => server.kill());
    return server;
  }

  async start(lines = [], flags = []) {
    const file = join(this.#folder, "redis.conf");
    writeFileSync(file, ["bind 127.0.0.1", `port ${this.port}`, ...lines].join("\n"));
    this.service = new Service(this.#folder, "redis-server", [file, ...flags]);
    await this.service.waitUntilServing("Redis", async () => (await this.ask("ping")) === "PONG");
  }

  kill() {
    return this.service?.stop();
  }

  /** Gives "" if it cannot be reached. */
  async ask(...command) {
    const asked = promisify(execFile)("redis-cli", ["-h", "127.0.0.1", "-p", this.port, ...command], { timeout: 5000 });
    return asked.then(({ stdout }) => stdout.trim(), () => "");
  }
}
