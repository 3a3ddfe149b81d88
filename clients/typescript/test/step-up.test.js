import assert from "node:assert/strict";
import { mock, test } from "node:test";

import { inTurn, invalidToken, LOGIN, lost, mfaRequired, pair, problem, SERVICE, StandIn, TOTP } from "./stand-in.js";

const CHALLENGE = "/users/me/mfa/challenge";
const TRANSFER = `${SERVICE}/transfer`;
const AAL2 = 'Bearer error="insufficient_user_authentication", acr_values="aal2", max_age="300"';
const PASSKEY = { id: "f2", kind: "webauthn", verified: true };
const ANSWER = { factorId: TOTP.id, code: "123456" };

function demanding(header = AAL2, routes = {}) {
  const refusal = () => new Response("Step up", { status: 401, headers: { "www-authenticate": header } });
  return new StandIn({
    "/transfer": ({ token, body }) => (token === "access-2" ? new Response(body) : refusal()),
    "/users/me/mfa": () => Response.json({ items: [TOTP, PASSKEY, { id: "f3", kind: "sms", verified: false }] }),
    [CHALLENGE]: ({ body }) => (body.code === ANSWER.code ? pair(2) : problem(401, "auth.invalid_credentials")),
    ...routes,
  });
}

const answering = () => mock.fn(() => ANSWER);
const questions = (prompt) => prompt.mock.calls.map((call) => call.arguments[0]);

test("a challenge prompts, and the request is repeated with its streamed body", async () => {
  const prompt = answering();
  const client = await demanding().signedIn({ prompt });
  const response = await client.fetch(TRANSFER, { method: "POST", body: new Blob(["10 €"]).stream(), duplex: "half" });
  assert.equal(await response.text(), "10 €");
  const [{ factors, acrValues, maxAge }] = questions(prompt);
  assert.deepEqual([factors, acrValues, maxAge], [[TOTP, PASSKEY], ["aal2"], 300]);
});

test("only the Bearer challenge counts, and phr offers only passkeys", async () => {
  const header = String.raw`DPoP error="invalid_token", bearer realm="a, \"b\" error=x", ERROR=insufficient_user_authentication, acr_values="phr", max_age=0, Basic max_age=9`;
  const prompt = answering();
  await (await demanding(header).signedIn({ prompt })).fetch(TRANSFER);
  assert.deepEqual(questions(prompt).map(({ factors, maxAge }) => [factors, maxAge]), [[[PASSKEY], 0]]);
});

test("concurrent challenges prompt once, a late one too", async () => {
  const [network, prompt] = [demanding(), answering()];
  const client = await network.signedIn({ prompt });
  const early = Promise.all([client.fetch(TRANSFER), client.fetch(TRANSFER)]);
  network.routes["/slow"] = (call) => early.then(() => network.routes["/transfer"](call));
  const late = await client.fetch(`${SERVICE}/slow`);
  assert.deepEqual([...(await early), late].map(({ status }) => status), [200, 200, 200]);
  assert.equal(prompt.mock.callCount(), 1);
});

test("a wrong code gets another try, and a lock ends the tries", async () => {
  const prompt = mock.fn(inTurn(() => ({ ...ANSWER, code: "000000" }), () => ANSWER));
  assert.equal((await (await demanding().signedIn({ prompt })).fetch(TRANSFER)).status, 200);
  assert.deepEqual(questions(prompt).map(({ refusal }) => refusal?.code), [undefined, "auth.invalid_credentials"]);

  const locked = await demanding(AAL2, { [CHALLENGE]: () => problem(423, "auth.locked") }).signedIn({ prompt });
  await assert.rejects(locked.fetch(TRANSFER), { code: "auth.locked" });
});

test("the caller gets the challenge if the user declines, or if it comes again", async () => {
  const declined = await (await demanding().signedIn({ prompt: () => undefined })).fetch(TRANSFER);
  assert.equal(await declined.text(), "Step up");

  const network = demanding(AAL2, { [CHALLENGE]: () => pair(3) });
  assert.equal((await (await network.signedIn({ prompt: answering() })).fetch(TRANSFER)).status, 401);
  assert.deepEqual(network.tokensSentTo("/transfer"), ["access-1", "access-3"]);
});

test("an answer whose response is lost is repeated with the same key", async () => {
  const network = demanding(AAL2, { [CHALLENGE]: inTurn(lost, () => pair(2)) });
  assert.equal((await (await network.signedIn({ prompt: answering() })).fetch(TRANSFER)).status, 200);
  const [first, second] = network.callsTo(CHALLENGE);
  assert.ok(first.idempotencyKey);
  assert.deepEqual(second, first);
});

test("a token that expires during the prompt is refreshed before the answer", async (t) => {
  t.mock.timers.enable({ apis: ["Date"] });
  const network = demanding(AAL2, { "/auth/refresh": () => pair(5) });
  const prompt = () => {
    t.mock.timers.tick(901_000);
    return ANSWER;
  };
  await (await network.signedIn({ prompt })).fetch(TRANSFER);
  assert.deepEqual(network.tokensSentTo(CHALLENGE), ["access-5"]);
});

test("the prompt finishes a sign-in, and can start a factor", async () => {
  const start = "/users/me/mfa/f1/start";
  const network = demanding(AAL2, { "/auth/login": mfaRequired, [start]: () => Response.json({}) });
  const client = await network.signedIn({ prompt: ({ factors, start }) => start(factors[0].id).then(() => ANSWER) });
  const sent = [start, CHALLENGE].flatMap((path) => network.callsTo(path).map(({ body }) => body));
  assert.deepEqual(sent, [{ sessionContext: "context" }, { ...ANSWER, sessionContext: "context" }]);
  assert.equal((await client.fetch(TRANSFER)).status, 200);
});

test("a declined sign-in throws auth.mfa_required", async () => {
  const client = new StandIn({ "/auth/login": mfaRequired }).client({ prompt: () => undefined });
  await assert.rejects(client.signIn(LOGIN), { code: "auth.mfa_required" });
  assert.equal(await client.session(), undefined);
});

test("a refresh that wants a factor prompts instead of signing out", async () => {
  const network = demanding(AAL2, { "/auth/refresh": mfaRequired, "/data": inTurn(invalidToken, invalidToken, Response.json) });
  const client = await network.signedIn({ prompt: inTurn(() => undefined, () => ANSWER) });
  await assert.rejects(client.fetch(`${SERVICE}/data`), { code: "auth.mfa_required" });
  await client.fetch(`${SERVICE}/data`);
  assert.deepEqual(network.tokensSentTo("/data"), ["access-1", "access-1", "access-2"]);
});

test("auth.mfa_required raises the session only if the issuer says it of that session", async () => {
  const network = demanding(AAL2, { "/users/me": inTurn(mfaRequired, Response.json) });
  Object.assign(network.routes, { "/data": mfaRequired, "/auth/passkey/finish": mfaRequired });
  const prompt = answering();
  const client = await network.signedIn({ prompt });
  await client.fetch(`${SERVICE}/data`);
  await client.api.POST("/auth/passkey/finish", { body: { credential: {} } });
  assert.equal(prompt.mock.callCount(), 0);
  await client.api.GET("/users/me");
  assert.deepEqual(network.tokensSentTo("/users/me"), ["access-1", "access-2"]);
});
