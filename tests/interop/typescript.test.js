import assert from "node:assert/strict";
import { test } from "node:test";

import { startExampleService } from "./peers/example-service.js";
import { installClient, serveApp } from "./peers/typescript-client.js";
import { createAccount, signUp } from "./support/accounts.js";
import { Broker } from "./support/broker.js";
import { launchBrowser } from "./support/browser.js";
import { addTotp, totpCode } from "./support/factors.js";
import { ALICE, BOB, CAROL, DANA } from "./support/people.js";
import { poll } from "./support/poll.js";

const loginOf = ({ email, password }) => ({ email, password });

/** Gives the page a global `client`, as an app's script would at each load. */
async function loadApp(page, url, issuer) {
  await page.goto(url);
  await page.evaluate(async (issuer) => {
    globalThis.library = await import("@vestibule/client");
    globalThis.client = new globalThis.library.Vestibule({ issuer });
  }, issuer);
  return page;
}

function whoAmI(page) {
  return page.evaluate(() => globalThis.library.dataOf(globalThis.client.api.GET("/auth/who-am-i")));
}

test("the TypeScript client", async (t) => {
  const [{ folder, library }, broker] = await Promise.all([installClient(), Broker.create(t)]);
  const { dataOf, deviceProof, generateKey, memoryStore, Vestibule } = library;
  const { issuer } = broker;
  const app = await serveApp(t, folder);
  await broker.start({ mfa: { policy: "off" }, cors_origins: [app] });
  const [service, browser] = await Promise.all([startExampleService(t, broker), launchBrowser(t)]);
  await createAccount(broker, CAROL);

  const newClient = (options) => new Vestibule({ issuer, origins: [service], ...options });
  const claimsOf = (client) => dataOf(client.api.GET("/auth/who-am-i"));
  const transfer = (client, body) => {
    const headers = { "content-type": "application/json" };
    return client.fetch(`${service}/transfer`, { method: "POST", headers, body: JSON.stringify(body) });
  };

  await t.test("steps up once for a service's challenges, and repeats the requests", async () => {
    const { secret } = await addTotp(broker, await signUp(broker, ALICE));
    const refusals = [];
    const prompt = ({ factors, refusal }) => {
      refusals.push(refusal?.code);
      return { factorId: factors[0].id, code: totpCode(secret, refusal ? 1 : 5) };
    };
    const client = newClient({ prompt });
    const { id: sub } = await client.signIn(loginOf(ALICE));
    const me = async () => (await client.fetch(`${service}/me`)).json();
    assert.deepEqual(await me(), { sub, acr: "aal1" });
    assert.equal((await client.fetch(`${service}/reports`)).status, 403);

    const bodies = [{ amount: 10 }, { amount: 20 }];
    const echoes = await Promise.all(bodies.map(async (body) => (await transfer(client, body)).json()));
    assert.deepEqual(echoes, bodies.map((received) => ({ sub, received })));
    assert.deepEqual(refusals, [undefined, "auth.invalid_credentials"]);
    assert.deepEqual(await me(), { sub, acr: "aal2" });
  });

  await t.test("raises a key's session, and proves a trusted device", async () => {
    const { secret } = await addTotp(broker, await signUp(broker, BOB));
    const client = newClient({ prompt: ({ factors }) => ({ factorId: factors[0].id, code: totpCode(secret, 1) }) });
    await client.signIn(loginOf(BOB), { key: await generateKey() });
    assert.equal((await claimsOf(client)).acr, "aal1");

    const deviceKey = await generateKey();
    const body = { publicKey: deviceKey.publicKey, fingerprint: deviceKey.fingerprint, userAgent: "Node" };
    const { id } = await dataOf(client.api.POST("/users/me/devices", { body }));
    await dataOf(client.api.POST("/users/me/devices/{id}/trust", { params: { path: { id } } }));
    assert.equal((await claimsOf(client)).acr, "aal2");
    assert.equal((await transfer(client, {})).status, 200);

    const login = { ...loginOf(BOB), deviceProof: await deviceProof(deviceKey, id, issuer) };
    assert.equal((await newClient().signIn(login)).email, BOB.email);
  });

  for (const algorithm of ["ES256", "RS256"]) {
    await t.test(`signs its own ${algorithm} tokens, until rotation or logout ends the key`, async () => {
      const store = memoryStore();
      const client = newClient({ store });
      const withCopyOfKey = async () => {
        const copy = memoryStore();
        await copy.write({ ...(await store.read()), tokens: undefined });
        return newClient({ store: copy });
      };
      const key = await generateKey(algorithm);
      const { id } = await client.signIn(loginOf(CAROL), { key });
      const first = await withCopyOfKey();
      assert.equal((await claimsOf(first)).sub, id);
      assert.equal(await client.checkKey(), "valid");

      assert.notEqual((await client.rotateKey()).keyId, key.keyId);
      const second = await withCopyOfKey();
      assert.equal((await claimsOf(second)).sub, id);
      await assert.rejects(claimsOf(first), { code: "auth.invalid_token" });

      await client.signOut();
      await assert.rejects(claimsOf(second), { code: "auth.invalid_token" });
    });
  }

  await t.test("registers with a key, and survives a rotation whose response is lost", async () => {
    const losingRotations = async (request) => {
      const response = await fetch(request);
      if (request.url.endsWith("/rotate")) throw new TypeError("The connection broke");
      return response;
    };
    const [client, key] = [newClient({ fetch: losingRotations }), await generateKey()];
    const { userId } = await client.register({ username: DANA.username, password: DANA.password }, { key });
    await assert.rejects(client.rotateKey(), /The connection broke/);
    assert.equal((await claimsOf(client)).sub, userId);
    assert.notEqual((await client.session()).key.keyId, key.keyId);
  });

  await t.test("refreshes once for two tabs, and the session lives on", async () => {
    const context = await browser.newContext();
    const tabs = await Promise.all([1, 2].map(async () => loadApp(await context.newPage(), app, issuer)));
    await tabs[0].evaluate((login) => globalThis.client.signIn(login), loginOf(CAROL));
    const before = await whoAmI(tabs[1]);

    let refreshes = 0;
    await context.route("**/auth/refresh", async (route) => {
      // The first is held back until the other tab wants one too.
      const isContested = () => tabs[0].evaluate(async () => (await navigator.locks.query()).pending.length > 0);
      if (++refreshes === 1) await poll("the other tab to wait for the lock", isContested, 10);
      await route.continue();
    });
    await context.clock.setFixedTime(Date.now() + 15 * 60_000);
    const [one, other] = await Promise.all(tabs.map(whoAmI));
    assert.deepEqual([refreshes, one.jti], [1, other.jti]);
    assert.notEqual(one.jti, before.jti);

    await context.clock.setFixedTime(Date.now() + 30 * 60_000);
    assert.deepEqual([(await whoAmI(tabs[1])).sid, refreshes], [before.sid, 2]);
  });

  await t.test("keeps a key that cannot be exported across a reload", async () => {
    const page = await loadApp(await browser.newPage(), app, issuer);
    const signIn = async (login) => {
      const key = await globalThis.library.generateKey();
      return { keyId: key.keyId, user: await globalThis.client.signIn(login, { key }) };
    };
    const { keyId, user } = await page.evaluate(signIn, loginOf(CAROL));

    await loadApp(page, app, issuer);
    const [request, claims] = await Promise.all([page.waitForRequest("**/who-am-i"), whoAmI(page)]);
    assert.deepEqual([request.headers()["x-key-id"], claims.sub], [keyId, user.id]);
    const exportKey = async (issuer) => {
      const { key } = await globalThis.library.browserStore(issuer).read();
      return crypto.subtle.exportKey("pkcs8", key.privateKey);
    };
    await assert.rejects(page.evaluate(exportKey, issuer), /not extractable/);
  });
});
