import assert from "node:assert/strict";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { connect } from "nats";
import { Webhook } from "standardwebhooks";

import { startNats } from "./peers/nats.js";
import { signUp } from "./support/accounts.js";
import { bodyOf } from "./support/answers.js";
import { Broker } from "./support/broker.js";
import { listen } from "./support/loopback.js";
import { ALICE } from "./support/people.js";
import { poll } from "./support/poll.js";

const REGISTERED = "identity.user.registered.v1";

async function startWithAdministrator(t, settings) {
  const broker = await Broker.create(t);
  await broker.start({ outbound: { allowed_ranges: ["127.0.0.1"] }, passwords: { argon2: { memory_kib: 64 } }, ...settings });
  const { accessToken } = await signUp(broker, ALICE);
  broker.grant(ALICE, "superadmin");
  return { broker, token: accessToken };
}

/** Keeps the users that verified events name. One that `hangs` never answers. */
async function subscribe(t, broker, token, { hangs } = {}) {
  const { server, url } = await listen(t);
  const { secret } = bodyOf(await broker.post("/admin/webhooks", { url, types: [REGISTERED] }, token), 201);
  const receiver = { server, port: server.address().port, users: new Set(), forgeries: 0, waiting: 0 };
  server.on("request", async (request, response) => {
    if (hangs) return void (receiver.waiting += 1);
    const body = await text(request).catch(() => undefined);
    if (!body) return;
    try {
      receiver.users.add(new Webhook(secret).verify(body, request.headers).subject);
    } catch {
      receiver.forgeries += 1;
    }
    response.end();
  });
  return receiver;
}

async function streamed(nats) {
  const connection = await connect(nats.options);
  const { streams } = await connection.jetstreamManager();
  const { last_seq } = (await streams.info("VESTIBULE")).state;
  const messages = await Promise.all(Array.from({ length: last_seq }, (_, at) => streams.getMessage("VESTIBULE", { seq: at + 1 })));
  await connection.close();
  return messages.map((message) => ({ ...message.json(), natsSubject: message.subject }));
}

test("through kill -9 and outages, exactly the committed events arrive", async (t) => {
  const nats = await startNats(t);
  const { broker, token } = await startWithAdministrator(t, { events: { nats: { url: nats.url } } });
  const dead = await subscribe(t, broker, token, { hangs: true });
  const [steady, absent] = [await subscribe(t, broker, token), await subscribe(t, broker, token)];

  // The dead receiver's request lasts 10 s. These arrive while it is still open.
  let hangUps = 0;
  dead.server.on("connection", (socket) => socket.on("close", () => (hangUps += 1)));
  for (const username of ["first", "second"]) {
    const { userId } = bodyOf(await broker.post("/auth/register", { username, password: ALICE.password }), 201);
    await poll("the steady receiver", () => steady.users.has(userId) && dead.waiting > 0);
  }
  assert.equal(hangUps, 0);

  absent.server.close().closeAllConnections();
  await nats.stop();
  // Every third commit fails, after its event is written.
  broker.sql(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RAISE EXCEPTION ''no''; END';
    CREATE CONSTRAINT TRIGGER refuse AFTER INSERT ON identifiers INITIALLY DEFERRED
    FOR EACH ROW WHEN (NEW.value LIKE 'doomed%') EXECUTE FUNCTION refuse()`);
  let [running, next, rolledBack] = [true, 0, 0];
  const acknowledged = [];
  const traffic = [1, 2, 3, 4].map(async () => {
    while (running && next < 3000) {
      const username = `${next % 3 ? "user" : "doomed"}${next++}`;
      const answer = await broker.post("/auth/register", { username, password: ALICE.password }).catch(() => undefined);
      if (answer?.status === 201) acknowledged.push(answer.body.userId);
      if (answer?.status === 503) rolledBack += 1;
      await setTimeout(50);
    }
  });
  for (let kills = 1; kills <= 3; kills++) {
    await poll("more traffic", () => acknowledged.length >= 30 * kills);
    await broker.restart();
  }
  running = false;
  await Promise.all([...traffic, nats.start(), once(absent.server.listen(absent.port, "127.0.0.1"), "listening")]);

  const committed = broker.sql("SELECT user_id FROM identifiers WHERE kind = 'username'").sort();
  const waiting = `SELECT DISTINCT receiver_id FROM deliveries WHERE state <> 'delivered'`;
  await poll("all but the dead receiver to have their events", () => broker.sql(waiting).length === 1, 120);
  const inNats = (await streamed(nats)).filter((event) => event.natsSubject === `vestibule.${REGISTERED}`);
  const alice = bodyOf(await broker.get("/users/me", token)).id;
  for (const users of [steady.users, absent.users, new Set(inNats.map((event) => event.subject).filter((id) => id !== alice))]) {
    assert.deepEqual([...users].sort(), committed);
  }
  assert.ok(rolledBack > 10 && acknowledged.every((id) => committed.includes(id)));
  assert.equal(steady.forgeries + absent.forgeries, 0);
  t.diagnostic(`${committed.length} committed, ${rolledBack} rolled back`);
});

test("events come in by JetStream once, and a malformed one is parked", async (t) => {
  const nats = await startNats(t);
  const { broker, token } = await startWithAdministrator(t, { events: { nats: { url: nats.url } } });
  const connection = await connect(nats.options);
  t.after(() => connection.close());
  const publish = (body) => connection.jetstream().publish("vestibule-inbox.crm", typeof body === "string" ? body : JSON.stringify(body));
  const data = { email: "guest@home.example" };
  const invitation = { id: "1", source: "crm", type: "tenant.org.user_invited.v1", data };
  await poll("our inbox stream", () => publish(invitation).catch(() => false));
  for (const body of [invitation, "not JSON", { id: "2", type: "crm.lead.won.v1" }, { id: "3", type: "gdpr.subject_request.received.v1", data }]) {
    await publish(body);
  }
  const isAcknowledgement = (event) => event.type === "gdpr.subject_request.acknowledged.v1";
  const acknowledgement = await poll("the acknowledgement", async () => (await streamed(nats).catch(() => [])).find(isAcknowledgement));
  assert.deepEqual([acknowledgement.data.requestId, acknowledgement.data.outcome], ["3", "erased"]);
  const { items } = bodyOf(await broker.get("/admin/events", token));
  assert.deepEqual(items.map((entry) => entry.state), ["done", "dead", "done"]);
});
