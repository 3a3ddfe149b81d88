// The stores, and what can happen to them. Each fault resolves when the store has returned.
import { execFile } from "node:child_process";
import { readFileSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

import { RedisServer } from "../peers/redis.js";
import { Cable } from "../support/cable.js";
import { poll } from "../support/poll.js";

const run = promisify(execFile);

function signalAll(pids, signal) {
  for (const pid of pids) {
    try {
      process.kill(pid, signal);
    } catch (error) {
      if (error.code !== "ESRCH") throw error;
    }
  }
}

/** A process and its children. */
async function pause(pid, duration) {
  process.kill(pid, "SIGSTOP");
  const all = [pid, ...readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean).map(Number)];
  const resume = () => signalAll(all, "SIGCONT");
  process.prependListener("exit", resume);
  signalAll(all, "SIGSTOP");
  await sleep(duration);
  resume();
  process.off("exit", resume);
}

async function cutOff(cable, duration) {
  cable.cut();
  await sleep(duration);
  cable.mend();
}

/** The one that scripts/with-stores.sh has started for this run. */
export class Postgres {
  static async take(t, url) {
    const postgres = Object.assign(new Postgres(), { directUrl: url, cable: await Cable.to(Number(new URL(url).port)) });
    t.after(() => postgres.cable.close());
    postgres.url = Object.assign(new URL(url), { port: postgres.cable.port }).href;
    postgres.folder = (await run("psql", ["-XAtc", "SHOW data_directory", url])).stdout.trim();
    return postgres;
  }

  #firstWordOf(file) {
    return readFileSync(join(this.folder, file), "utf8").split(/\s/)[0];
  }

  /** As after a crash: nothing is written first. */
  restart() {
    const [{ uid, gid }, control] = [statSync(this.folder), join(dirname(this.#firstWordOf("postmaster.opts")), "pg_ctl")];
    return run(control, ["restart", "--pgdata=data", "--log=log", "--mode=immediate"], { cwd: dirname(this.folder), uid, gid });
  }

  pause(duration) {
    return pause(Number(this.#firstWordOf("postmaster.pid")), duration);
  }

  cutOff(duration) {
    return cutOff(this.cable, duration);
  }

  /** Gives a function that takes the database back to this moment. */
  async snapshot(file) {
    await run("pg_dump", ["--clean", "--file", file, this.directUrl]);
    return () => run("psql", ["-Xq", "--single-transaction", "--set=ON_ERROR_STOP=1", "--file", file, this.directUrl]);
  }
}

/** A master, its replica and a Sentinel. A fault that lasts may lead to a failover, too. */
export class WatchedRedis {
  static async start(t) {
    const redis = Object.assign(new WatchedRedis(), { servers: [], sentinel: await RedisServer.create(t) });
    for (const isReplica of [false, true]) {
      const server = await RedisServer.create(t);
      server.cable = await Cable.to(server.port);
      t.after(() => server.cable.close());
      await redis.#launch(server, isReplica ? redis.servers[0] : server);
      redis.servers.push(server);
    }
    await poll("the replica", async () => (await redis.servers[0].ask("info", "replication")).includes("state=online"));
    const rules = [`monitor main 127.0.0.1 ${redis.servers[0].cable.port} 1`, "down-after-milliseconds main 1500", "failover-timeout main 2000"];
    await redis.sentinel.start(rules.map((rule) => `sentinel ${rule}`), ["--sentinel"]);
    redis.url = `redis+sentinel://127.0.0.1:${redis.sentinel.port}/main`;
    return redis;
  }

  #launch(server, master) {
    const role = server === master ? [] : [`replicaof 127.0.0.1 ${master.cable.port}`];
    return server.start(['save ""', "repl-diskless-sync-delay 0", `replica-announce-port ${server.cable.port}`, ...role]);
  }

  /** Waits until the one that Sentinel names acts as master. */
  #master() {
    return poll("a master", async () => {
      const port = (await this.sentinel.ask("sentinel", "master", "main")).match(/port\n(\d+)\n.*\n.*\nflags\nmaster\n/)?.[1];
      const named = this.servers.find(({ cable }) => cable.port === Number(port));
      return (await named?.ask("role"))?.startsWith("master") && named;
    });
  }

  async #onMaster(fault) {
    await fault(await this.#master());
    await this.#master();
  }

  /** From a snapshot, which holds values that have been taken since. */
  restart(duration) {
    return this.#onMaster(async (master) => {
      await master.ask("save");
      await sleep(duration / 2);
      await master.kill();
      await this.#launch(master, master);
    });
  }

  pause(duration) {
    return this.#onMaster((master) => pause(master.service.pid, duration));
  }

  cutOff(duration) {
    return this.#onMaster((master) => cutOff(master.cable, duration));
  }

  empty() {
    return this.#onMaster((master) => master.ask("flushall"));
  }

  failOver() {
    return this.#onMaster(async (master) => {
      const replica = this.servers.find((server) => server !== master);
      await replica.ask("replicaof", "127.0.0.1", master.cable.port);
      await replica.ask("client", "kill", "type", "master");
      await poll("Sentinel to see the replica", async () =>
        /flags\nslave\n[^]*master-link-status\nok/.test(await this.sentinel.ask("sentinel", "replicas", "main")));
      await master.kill();
      await poll("the failover", async () => (await this.#master()) === replica);
      await this.#launch(master, replica);
    });
  }
}
