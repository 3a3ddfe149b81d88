import assert from "node:assert/strict";
import { createHash, verify } from "node:crypto";
import { test } from "node:test";

import { deviceProof, generateKey } from "../dist/index.js";
import { inTurn, invalidToken, ISSUER, LOGIN, lost, mfaRequired, pair, SERVICE, StandIn } from "./stand-in.js";

const ROTATE = "/auth/keys/rotate";
const inDays = (days) => new Date(Date.now() + days * 86_400_000).toISOString();

/** Gives the header and the claims. */
function verified(token, { publicKey }) {
  const [header, claims, signature] = token.split(".");
  const key = { key: Buffer.from(publicKey, "base64"), format: "der", type: "spki", dsaEncoding: "ieee-p1363" };
  assert.ok(verify("sha256", Buffer.from(`${header}.${claims}`), key, Buffer.from(signature, "base64url")));
  return [header, claims].map((part) => JSON.parse(Buffer.from(part, "base64url")));
}

/** Signs in at an issuer that accepts one key at a time. */
async function withKey({ keyDays = 90, sessionDays = 90, algorithm, prompt } = {}) {
  const key = await generateKey(algorithm);
  const sessionEndsAt = inDays(sessionDays);
  let lease = { keyId: key.keyId, expiresAt: keyDays === sessionDays ? sessionEndsAt : inDays(keyDays), sessionEndsAt };
  const current = ({ keyId }) => (keyId === lease.keyId ? Response.json(lease) : invalidToken());
  const rotate = ({ keyId, body }) => {
    if (keyId !== lease.keyId) return invalidToken();
    lease = { keyId: body.keyId, expiresAt: sessionEndsAt, sessionEndsAt };
    return Response.json(lease);
  };
  const login = () => pair(1, { key: lease });
  const network = new StandIn({ "/auth/login": login, "/users/me": current, "/auth/keys/current": current, [ROTATE]: rotate });
  return { key, network, rotate, client: await network.signedIn({ prompt }, { key }) };
}

for (const algorithm of ["ES256", "RS256"]) {
  test(`an ${algorithm} key signs for the issuer, and cannot be exported`, async () => {
    const { key, network, client } = await withKey({ algorithm });
    const { keyId, publicKey } = key;
    const fingerprint = createHash("sha256").update(publicKey, "base64").digest("hex");
    assert.deepEqual(network.callsTo("/auth/login")[0].body, { ...LOGIN, keyId, algorithm, publicKey, fingerprint });
    await assert.rejects(crypto.subtle.exportKey("pkcs8", key.privateKey), /not extractable/);

    await client.api.GET("/users/me");
    const [header, { iat, exp }] = verified(network.tokensSentTo("/users/me")[0], key);
    assert.deepEqual([header, exp - iat], [{ alg: algorithm, typ: "JWT" }, 300]);
  });
}

test("a service gets the access token, which it can verify", async () => {
  const { network, client } = await withKey();
  network.routes["/data"] = Response.json;
  await client.fetch(`${SERVICE}/data`);
  assert.deepEqual(network.callsTo("/data").map(({ token, keyId }) => [token, keyId]), [["access-1", null]]);
});

test("a key is rotated in its last 7 days, if that extends it", async () => {
  const cases = [
    [{ keyDays: 8 }, "valid", 0],
    [{ keyDays: 6 }, "rotated", 1],
    [{ keyDays: 6, sessionDays: 6 }, "sign-in-due", 0],
  ];
  for (const [days, status, rotations] of cases) {
    const { network, client } = await withKey(days);
    assert.deepEqual(await Promise.all([client.checkKey(), network.client().checkKey()]), [status, status]);
    assert.equal(network.callsTo(ROTATE).length, rotations);
  }
  assert.equal(await (await new StandIn().signedIn()).checkKey(), "none");
});

test("after a rotation whose response was lost, the new key is found to work", async () => {
  const { network, rotate, client } = await withKey();
  network.routes[ROTATE] = (call) => lost(rotate(call));
  await assert.rejects(client.rotateKey(), TypeError);
  assert.equal((await network.client().api.GET("/users/me")).response.status, 200);
  assert.equal((await client.session()).key.keyId, network.callsTo(ROTATE)[0].body.keyId);
});

test("after a rotation that never arrived, the old key works and the same new one is offered", async () => {
  const { network, rotate, client } = await withKey();
  network.routes[ROTATE] = inTurn(lost, rotate);
  await assert.rejects(client.rotateKey(), TypeError);
  assert.equal((await client.api.GET("/users/me")).response.status, 200);
  const { keyId } = await client.rotateKey();
  assert.deepEqual(network.callsTo(ROTATE).map(({ body }) => body.keyId), [keyId, keyId]);
});

test("a rotation that meets a policy prompts and goes on", async () => {
  const { key, network, rotate, client } = await withKey({ prompt: () => ({ factorId: "f1", code: "123456" }) });
  Object.assign(network.routes, { [ROTATE]: inTurn(mfaRequired, rotate), "/users/me/mfa/challenge": () => pair(2) });
  assert.notEqual((await client.rotateKey()).keyId, key.keyId);
});

test("a refused key signs out only once the issuer confirms it", async () => {
  const { network, client } = await withKey();
  network.routes["/users/me"] = invalidToken;
  await client.api.GET("/users/me");
  assert.ok(await client.session());
  network.routes["/auth/keys/current"] = invalidToken;
  await client.api.GET("/users/me");
  assert.equal(await client.session(), undefined);
});

test("a new sign-in names the key that it replaces", async () => {
  const { key, network, client } = await withKey();
  await client.signIn(LOGIN, { key: await generateKey() });
  assert.equal(network.callsTo("/auth/login")[1].body.oldKeyId, key.keyId);
});

test("a device proof names the device and the issuer, and is never the same", async () => {
  const key = await generateKey();
  const prove = async () => verified(await deviceProof(key, "d1", ISSUER), key);
  const [[header, claims], [, other]] = [await prove(), await prove()];
  assert.deepEqual([header, claims.aud], [{ alg: "ES256", typ: "device+jwt", kid: "d1" }, ISSUER]);
  assert.ok(Math.abs(claims.iat - Date.now() / 1000) < 60);
  assert.notEqual(claims.jti, other.jti);
});
