// One thing going wrong at a time. `faults/` mixes them.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { test } from "node:test";

import { startCarelessProvider } from "./faults/provider.js";
import { RedisServer } from "./peers/redis.js";
import { assertRefused, bodyOf } from "./support/answers.js";
import { Broker, freshStores } from "./support/broker.js";
import { poll } from "./support/poll.js";

const QUICK = { passwords: { argon2: { memory_kib: 64 } } };
const person = (username) => ({ username, password: "correct horse battery" });
const refresh = (broker, { refreshToken }) => broker.post("/auth/refresh", { refreshToken });
const statusOf = (broker, path) => fetch(broker.issuer + path).then(({ status }) => status);

async function signUp(broker, name) {
  bodyOf(await broker.post("/auth/register", person(name)), 201);
  return bodyOf(await broker.post("/auth/login", person(name)));
}

async function onOwnRedis(t) {
  const [broker, redis] = [await Broker.create(t), await RedisServer.create(t)];
  await redis.start();
  const connections = [await startCarelessProvider(t)];
  await broker.start({ ...QUICK, redis_url: `redis://127.0.0.1:${redis.port}`, rate_limits: {}, connections });
  return { broker, redis, startFlow: () => broker.post("/auth/sso/corp/start", {}) };
}

test("while Redis is away, refresh and the key set work, and flows answer 503", async (t) => {
  const { broker, redis, startFlow } = await onOwnRedis(t);
  let pair = await signUp(broker, "adele");
  for (const [leave, comeBack] of [
    [() => redis.kill(), () => redis.start()],
    [() => process.kill(redis.service.pid, "SIGSTOP"), () => process.kill(redis.service.pid, "SIGCONT")],
  ]) {
    await leave();
    pair = bodyOf(await refresh(broker, pair));
    assert.equal(await statusOf(broker, "/.well-known/jwks.json"), 200);
    assert.match(assertRefused(await startFlow(), 503, "service.unavailable").detail, /Redis/);
    await comeBack();
    await poll("flows to start", async () => (await startFlow()).status === 200);
  }
});

test("a state that an older Redis snapshot brings back is still spent", async (t) => {
  const { broker, redis } = await onOwnRedis(t);
  const started = await fetch(broker.ssoUrl("corp", "start"), { method: "POST" });
  const asked = new URL((await started.json()).redirectUrl).searchParams;
  const [query, cookie] = [new URLSearchParams({ state: asked.get("state"), code: asked.get("nonce") }), started.headers.get("set-cookie")];
  const callBack = async () => (await fetch(`${broker.ssoUrl("corp", "callback")}?${query}`, { headers: { cookie } })).status;
  await redis.ask("save");
  assert.equal(await callBack(), 200);
  await redis.kill();
  await redis.start();
  await poll("Redis", async () => (await statusOf(broker, "/readyz")) === 200);
  assert.equal(await callBack(), 400);
});

test("a Redis user who may not ask for the replication ID stops the start", async (t) => {
  const { broker, redis } = await onOwnRedis(t);
  await redis.ask("acl", "setuser", "default", "-info");
  await assert.rejects(broker.restart(), /INFO replication is refused/);
});

test("SIGTERM fails no request that a load balancer sends", async (t) => {
  const [leaving, staying] = [await Broker.create(t), await Broker.create(t)];
  const shared = { ...QUICK, ...freshStores(), issuer: staying.issuer, master_key: Buffer.alloc(32).toString("base64"), drain_time: "2s" };
  await Promise.all([leaving, staying].map((node) => node.start(shared)));
  const pairs = await Promise.all(Array.from({ length: 8 }, (_, n) => signUp(leaving, `user${n}`)));
  let [chosen, hasEnded, servedWhileDraining] = [leaving, false, 0];
  const clients = pairs.map(async (pair) => {
    while (!hasEnded) {
      pair = bodyOf(await refresh(chosen, pair));
      servedWhileDraining += chosen === leaving ? 1 : 0;
    }
  });
  const operator = async () => {
    process.kill(leaving.pid, "SIGTERM");
    await poll("the node to be unready", async () => (await statusOf(leaving, "/readyz")) === 503);
    servedWhileDraining = 0;
    await poll("more requests", () => servedWhileDraining > pairs.length);
    chosen = staying;
    assert.equal(await leaving.ended, 0);
  };
  await Promise.all([...clients, operator().finally(() => (hasEnded = true))]);
});

const OWN_MOUNTS = ["unshare", "--map-root-user", "--mount"];
const canMount = spawnSync(OWN_MOUNTS[0], [...OWN_MOUNTS.slice(1), "mount", "-t", "tmpfs", "none", "/mnt"]).status === 0;

test("a full disk gives a clear error and does no damage", { skip: !canMount && "a private mount is not allowed here" }, async (t) => {
  const broker = await Broker.create(t);
  mkdirSync(broker.dataDir);
  broker.launcher = [...OWN_MOUNTS, "sh", "-c", 'mount -t tmpfs -o size=16m none "$0" && exec "$@"', broker.dataDir];
  await broker.start({ ...QUICK, database_url: undefined, redis_url: undefined });
  const [first, disk] = [await signUp(broker, "adele"), `/proc/${broker.pid}/root${broker.dataDir}`];
  assert.throws(() => writeFileSync(`${disk}/ballast`, Buffer.alloc(16 << 20)), { code: "ENOSPC" });
  let pair = first;
  const refused = await poll("the disk to be full", async () => {
    const answer = await refresh(broker, pair);
    if (answer.status === 200) pair = answer.body;
    return answer.status !== 200 && answer;
  });
  assert.match(assertRefused(refused, 503, "service.unavailable").detail, /disk is full/);
  assertRefused(await broker.post("/auth/register", person("boris")), 503, "service.unavailable");
  bodyOf(await broker.get("/users/me", first.accessToken));

  rmSync(`${disk}/ballast`);
  bodyOf(await refresh(broker, pair));
  await signUp(broker, "boris");
  const check = "import sqlite3, sys; print(*sqlite3.connect(sys.argv[1]).execute('PRAGMA integrity_check').fetchone())";
  const inside = ["--target", broker.pid, "--user", "--mount", "--preserve-credentials", "/usr/bin/python3", "-c", check];
  assert.equal(spawnSync("nsenter", [...inside, `${broker.dataDir}/vestibule.db`]).stdout.toString(), "ok\n");
});
