import assert from "node:assert/strict";
import { test } from "node:test";

import { dataOf, memoryStore, Problem } from "../dist/index.js";
import { inTurn, invalidToken, ISSUER, LOGIN, lost, pair, problem, SERVICE, StandIn } from "./stand-in.js";

const ok = () => Response.json({});
const DATA = `${SERVICE}/data`;

async function secondsAfterSignIn(t, seconds, refresh) {
  t.mock.timers.enable({ apis: ["Date"] });
  const network = new StandIn({ "/data": ok, "/auth/refresh": refresh });
  const client = await network.signedIn();
  t.mock.timers.tick(seconds * 1000);
  return { network, client };
}

test("credentials go only to the issuer and the listed origins", async () => {
  const network = new StandIn({ "/data": ok, "/elsewhere": invalidToken });
  const client = await network.signedIn();
  for (const origin of [ISSUER, SERVICE]) await client.fetch(`${origin}/data`);
  const others = ["http://pay.example", `${SERVICE}:8443`, `${SERVICE}.other.example`];
  for (const origin of others) assert.equal((await client.fetch(`${origin}/elsewhere`)).status, 401);
  assert.deepEqual(network.tokensSentTo("/data"), ["access-1", "access-1"]);
  assert.deepEqual(network.tokensSentTo("/elsewhere"), [undefined, undefined, undefined]);
});

test("an origin without a scheme is refused", () => {
  assert.throws(() => new StandIn().client({ origins: ["localhost:3000"] }), /not an http or https URL/);
});

test("the caller's own Authorization header stays", async () => {
  const network = new StandIn({ "/data": invalidToken });
  await (await network.signedIn()).fetch(DATA, { headers: { authorization: "Bearer mine" } });
  assert.deepEqual(network.tokensSentTo("/data"), ["mine"]);
});

test("clients that share a store refresh once, before expiry", async (t) => {
  const { network, client } = await secondsAfterSignIn(t, 850, () => pair(2));
  await Promise.all([client, client, network.client()].map((each) => each.fetch(DATA)));
  assert.equal(network.callsTo("/auth/refresh").length, 1);
  assert.deepEqual(network.tokensSentTo("/data"), ["access-2", "access-2", "access-2"]);
});

test("invalid_token gets one refresh and one retry", async () => {
  const network = new StandIn({ "/data": invalidToken, "/auth/refresh": () => pair(2) });
  const response = await (await network.signedIn()).fetch(DATA);
  assert.equal((await response.json()).code, "auth.invalid_token");
  assert.deepEqual(network.tokensSentTo("/data"), ["access-1", "access-2"]);
});

test("a refresh that meets an outage keeps the session, and is repeated with the same key", async (t) => {
  const unavailable = () => new Response("<h1>Bad gateway</h1>", { status: 502 });
  const limited = () => problem(429, "rate.limited", {}, { "retry-after": "7" });
  const { network, client } = await secondsAfterSignIn(t, 901, inTurn(lost, unavailable, limited, () => pair(2)));
  await Promise.all([1, 2].map(() => assert.rejects(client.fetch(DATA), TypeError)));
  await assert.rejects(client.fetch(DATA), { code: "http.error", status: 502 });
  await assert.rejects(client.fetch(DATA), { code: "rate.limited", retryAfter: 7 });
  await client.fetch(DATA);
  t.mock.timers.tick(901_000);
  await client.fetch(DATA);

  const keys = network.callsTo("/auth/refresh").map((call) => call.idempotencyKey);
  assert.deepEqual(keys.map((key) => key === keys[0]), [true, true, true, true, false]);
});

test("a token that is still valid outlasts a failed early refresh", async (t) => {
  const { network, client } = await secondsAfterSignIn(t, 850, lost);
  await client.fetch(DATA);
  assert.deepEqual(network.tokensSentTo("/data"), ["access-1"]);
});

test("a refresh that is answered 401 signs out", async (t) => {
  const { network, client } = await secondsAfterSignIn(t, 901, invalidToken);
  await client.fetch(DATA);
  assert.equal(await client.session(), undefined);
  assert.deepEqual(network.tokensSentTo("/data"), [undefined]);
});

test("a request is not repeated for whoever signed in meanwhile", async () => {
  const network = new StandIn({ "/auth/login": inTurn(() => pair(1), () => pair(2)) });
  const client = await network.signedIn();
  network.routes["/data"] = () => client.signIn(LOGIN).then(invalidToken);
  assert.equal((await client.fetch(DATA)).status, 401);
  assert.deepEqual(network.tokensSentTo("/data"), ["access-1"]);
});

test("signing out forgets the session even if the issuer is away", async () => {
  const client = await new StandIn({ "/auth/logout": lost }).signedIn();
  await assert.rejects(client.signOut(), TypeError);
  assert.equal(await client.session(), undefined);
});

test("another route can sign in", async () => {
  const client = new StandIn({ "/auth/sso/exchange": () => pair(1) }).client({ store: undefined });
  await client.signInWith((api) => api.POST("/auth/sso/exchange", { body: { code: "c", codeVerifier: "v" } }));
  assert.equal((await client.session()).userId, "alice");
});

test("a refused call is a Problem", async () => {
  const fields = [{ field: "name", message: "is too long" }];
  const client = await new StandIn({ "/users/me": () => problem(422, "validation.field_invalid", { fields }) }).signedIn();
  const error = await dataOf(client.api.PATCH("/users/me", { body: { name: "A" } })).catch((error) => error);
  assert.ok(error instanceof Problem);
  assert.deepEqual([error.code, error.status, error.body.fields], ["validation.field_invalid", 422, fields]);
});

test("a failure under the memory store's lock frees it", async () => {
  const store = memoryStore();
  await assert.rejects(store.exclusive(lost), TypeError);
  assert.equal(await store.exclusive(async () => "next"), "next");
});
