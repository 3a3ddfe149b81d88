import assert from "node:assert/strict";
import { createPublicKey } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { decodeProtectedHeader, exportJWK, generateKeyPair, jwtVerify } from "jose";

import { startExampleService } from "./peers/example-service.js";
import { logIn, signUp } from "./support/accounts.js";
import { bodyOf } from "./support/answers.js";
import { Broker } from "./support/broker.js";
import { openssl } from "./support/openssl.js";
import { ALICE } from "./support/people.js";
import { poll } from "./support/poll.js";
import { scratchFolder } from "./support/service.js";

const kidOf = (pair) => decodeProtectedHeader(pair.accessToken).kid;

test("a rotation under steady traffic fails no request", async (t) => {
  const broker = await Broker.create(t);
  await broker.start();
  const [service, first] = await Promise.all([startExampleService(t, broker), signUp(broker, ALICE)]);
  const ask = async ({ accessToken }) => {
    const response = await fetch(`${service}/me`, { headers: { authorization: `Bearer ${accessToken}` } });
    assert.equal((await response.json()).sub, first.user.id);
    bodyOf(await broker.get("/users/me", accessToken));
  };
  await ask(first);

  // Each client goes on until it has had 20 tokens by the new key. The first token must work throughout.
  const client = async () => {
    let [pair, byOldKey, byNewKey] = [bodyOf(await logIn(broker, ALICE)), 0, 0];
    for (const deadline = Date.now() + 60_000; byNewKey < 20; ) {
      assert.ok(Date.now() < deadline, "the new key never signed");
      pair = bodyOf(await broker.post("/auth/refresh", { refreshToken: pair.refreshToken }));
      await Promise.all([ask(pair), ask(first)]);
      if (kidOf(pair) !== kidOf(first)) byNewKey += 1;
      else if (++byOldKey === 5 && !rotated) rotated = broker.command(["keys", "rotate", "--after", "0s"]);
    }
    return byOldKey + byNewKey;
  };
  let rotated;
  const rounds = await Promise.all([1, 2, 3, 4].map(client));
  t.diagnostic(`${5 * rounds.reduce((sum, own) => sum + own)} requests`);
  assert.match(broker.command(["keys", "list"]), /retiring[^]*signing/);
});

test("keys that others made import, and sign", { concurrency: true }, async (t) => {
  const folder = scratchFolder("keys");
  const byOpenssl = (name, command) => {
    writeFileSync(join(folder, name), openssl(folder, command));
    return { args: [join(folder, name)], publicKey: createPublicKey(readFileSync(join(folder, name))) };
  };
  const asJwk = async (algorithm) => {
    const { privateKey, publicKey } = await generateKeyPair(algorithm, { extractable: true });
    return { args: ["--env", "KEY"], variables: { KEY: JSON.stringify(await exportJWK(privateKey)) }, publicKey };
  };
  const keys = {
    "openssl ecparam -genkey": byOpenssl("ec.pem", "ecparam -genkey -name prime256v1"),
    "openssl genrsa": byOpenssl("rsa.pem", "genrsa"),
    "openssl genrsa -traditional": byOpenssl("pkcs1.pem", "genrsa -traditional"),
    "an EC JWK": await asJwk("ES256"),
    "an RSA JWK": await asJwk("RS256"),
  };
  const check = ([name, { args, variables, publicKey }]) =>
    t.test(name, async (t) => {
      const broker = await Broker.create(t);
      await broker.start();
      const first = await signUp(broker, ALICE);
      broker.command(["keys", "import", ...args, "--after", "0s"], variables);
      let pair = first;
      await poll("the imported key to sign", async () => {
        pair = bodyOf(await broker.post("/auth/refresh", { refreshToken: pair.refreshToken }));
        return kidOf(pair) !== kidOf(first);
      });
      assert.equal((await jwtVerify(pair.accessToken, publicKey)).payload.sub, first.user.id);
    });
  await Promise.all(Object.entries(keys).map(check));
});
