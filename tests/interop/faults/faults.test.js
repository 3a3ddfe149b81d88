// `make faults`: two nodes under traffic and a seeded schedule of faults. docs/testing.md explains it.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { Broker, freshStores } from "../support/broker.js";
import { poll } from "../support/poll.js";
import { scratchFolder } from "../support/service.js";
import { summary, violations } from "./history.js";
import { startCarelessProvider } from "./provider.js";
import { Postgres, WatchedRedis } from "./stores.js";
import { RETURN_URL, Traffic } from "./traffic.js";

const { FAULTS = "100", SEED = "1", HISTORY } = process.env;

function seeded(name) {
  let draws = 0;
  return () => createHash("sha256").update(`${SEED} ${name} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
}

async function panicActors(node) {
  const restarts = async () => {
    const response = await fetch(`${node.issuer}/metrics`, { headers: { authorization: "Bearer scraper" } });
    return (await response.text()).match(/restarts_total{actor="Sessions"} (\d+)/)?.[1] ?? 0;
  };
  const before = await restarts();
  process.kill(node.pid, "SIGUSR1");
  await poll("Sessions to restart", async () => Number(await restarts()) > before);
}

async function install(t) {
  const [postgres, redis] = [await Postgres.take(t, freshStores().database_url), await WatchedRedis.start(t)];
  const nodes = [await Broker.create(t), await Broker.create(t)];
  const settings = {
    issuer: "https://sso.example",
    database_url: postgres.url,
    redis_url: redis.url,
    redis_key_prefix: "faults:",
    master_key: Buffer.alloc(32, 7).toString("base64"),
    metrics: { token: "scraper" },
    passwords: { argon2: { memory_kib: 64 } },
    tokens: { lifetime: "1h" },
    return_urls: [RETURN_URL],
    connections: [await startCarelessProvider(t)],
  };
  await Promise.all(nodes.map((node) => node.start(settings)));
  return { postgres, redis, nodes };
}

/** Every kind in each round, in a drawn order. A fault lasts from 0.3 to 4.3 s. */
function schedule({ postgres, redis, nodes }) {
  const random = seeded("schedule");
  const kinds = Object.entries({
    "node killed": (_, node) => node.restart(),
    "actors panic": (_, node) => panicActors(node),
    "PostgreSQL restarted": () => postgres.restart(),
    "PostgreSQL paused": (duration) => postgres.pause(duration),
    "PostgreSQL cut off": (duration) => postgres.cutOff(duration),
    "Redis restarted": (duration) => redis.restart(duration),
    "Redis paused": (duration) => redis.pause(duration),
    "Redis cut off": (duration) => redis.cutOff(duration),
    "Redis emptied": () => redis.empty(),
    "Sentinel failover": () => redis.failOver(),
  });
  const drawn = Array.from({ length: Number(FAULTS) }, (_, index) => {
    const [[name, fault], duration, node] = [kinds[index % kinds.length], 300 + 4000 * random() ** 2, nodes[Math.floor(random() * 2)]];
    return { name, strike: () => fault(duration, node), place: Math.floor(index / kinds.length) + random() };
  });
  return drawn.toSorted((a, b) => a.place - b.place);
}

test(`nothing acknowledged is lost or used twice over ${FAULTS} faults, with the seed ${SEED}`, async (t) => {
  const installation = await install(t);
  const [traffic, slowestReturns] = [new Traffic(installation.nodes, seeded("traffic")), {}];
  await traffic.register();
  await traffic.during(async () => {
    for (const { name, strike } of schedule(installation)) {
      await sleep(700);
      traffic.history.push({ action: name, sent: performance.now() });
      await strike();
      const returned = performance.now();
      await traffic.untilServed();
      slowestReturns[name] = Math.max(slowestReturns[name] ?? 0, Math.round(performance.now() - returned));
    }
  });
  await traffic.audit();
  if (HISTORY) writeFileSync(HISTORY, traffic.history.map((entry) => JSON.stringify(entry)).join("\n"));
  const done = summary(traffic.history.filter((entry) => "status" in entry));
  t.diagnostic(JSON.stringify(done));
  t.diagnostic(`Milliseconds from the store's return until both nodes served, at worst: ${JSON.stringify(slowestReturns)}`);
  assert.deepEqual(violations(traffic.history).slice(0, 10), []);
  assert.ok(Object.values(done).every((count) => count > 0));
});

test("the checker catches a database that goes back in time", async (t) => {
  const { postgres, nodes } = await install(t);
  const traffic = new Traffic(nodes, seeded("planted"));
  const untilMore = (count) => {
    const before = summary(traffic.history);
    const kinds = ["registrations", "revocations", "singleUses"];
    return poll("traffic", () => kinds.every((kind) => summary(traffic.history)[kind] >= before[kind] + count));
  };
  await traffic.during(() => untilMore(5));
  const { change, reuse } = await traffic.prepareChanges();
  const goBack = await postgres.snapshot(join(scratchFolder("snapshot"), "dump.sql"));
  await change();
  await traffic.during(() => untilMore(5));
  assert.deepEqual(violations(traffic.history), []);
  await Promise.all(nodes.map((node) => node.kill()));
  await goBack();
  await Promise.all(nodes.map((node) => node.restart()));
  await reuse();
  await traffic.audit();
  const broken = new Set(violations(traffic.history).map(([rule]) => rule));
  assert.deepEqual([...broken].sort(), ["registration lost", "revoked session returned", "rotation lost or client signed out", "used twice"]);
});
