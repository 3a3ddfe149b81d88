// What both servers have in common: a process on a port of loopback, and a database of its own.
import { setTimeout } from "node:timers/promises";

import { freePort } from "../tests/interop/support/loopback.js";
import { Service } from "../tests/interop/support/service.js";
import { Agent } from "./agent.js";
import { createDatabase, dropDatabase } from "./stores.js";

const LONGEST_START_MS = 300_000;

export class Server {
  #service;

  async reserve() {
    this.port = await freePort();
    this.database = createDatabase();
  }

  get pid() {
    return this.#service.pid;
  }

  /** Gives the milliseconds from spawning the process to its first answer at `readyPath`. */
  async restart() {
    await this.#service?.stop();
    this.agent = new Agent(this.port);
    const start = performance.now();
    let hasEnded = false;
    this.#service = new Service(...this.command());
    this.#service.ended.then(() => (hasEnded = true));
    while ((await this.agent.send("GET", this.readyPath).catch(() => ({}))).status !== 200) {
      const waited = performance.now() - start;
      if (hasEnded || waited > LONGEST_START_MS) throw new Error(`${this.constructor.name} did not start`);
      // Asking takes processor time from the start itself.
      await setTimeout(2 + waited / 100);
    }
    return performance.now() - start;
  }

  async remove() {
    await this.#service.stop();
    dropDatabase(this.database);
  }
}
