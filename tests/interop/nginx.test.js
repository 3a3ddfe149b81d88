import assert from "node:assert/strict";
import { test } from "node:test";

import { decodeJwt } from "jose";

import { startNginx } from "./peers/nginx.js";
import { connectOidcProvider } from "./peers/oidc-provider.js";
import { createAccount } from "./support/accounts.js";
import { Broker } from "./support/broker.js";
import { launchBrowser } from "./support/browser.js";
import { signInByPassword } from "./support/hosted.js";
import { listen } from "./support/loopback.js";
import { ALICE, BOB } from "./support/people.js";

test("behind nginx, with TLS and under a path", async (t) => {
  const [broker, browser, app] = [await Broker.create(t), await launchBrowser(t), await listen(t)];
  app.server.on("request", (_, response) => response.end("back"));
  const nginx = await startNginx(t, broker);
  const issuer = `${nginx.origin}/sso`;
  const social = await connectOidcProvider(t, { ssoUrl: (id, step) => `${issuer}/api/v1/auth/sso/${id}/${step}` }, "social");
  const client = { id: "shop", secret: "a secret of the shop", redirect_uris: [`${app.url}/back`], require_pkce: false };
  await broker.start({ issuer, trusted_proxies: ["127.0.0.1"], clients: [client], connections: [social.settings] });
  await createAccount(broker, ALICE);
  broker.grant(ALICE, "admin");

  const signIn = async (hints, logIn) => {
    const [page, missing] = [await browser.newPage({ ignoreHTTPSErrors: true }), []];
    page.on("response", (response) => response.status() >= 400 && !response.url().endsWith(".ico") && missing.push(response.url()));
    const discovered = await (await page.request.get(`${issuer}/.well-known/openid-configuration`)).json();
    const request = { client_id: client.id, redirect_uri: client.redirect_uris[0], response_type: "code", scope: "openid email" };
    await page.goto(`${discovered.authorization_endpoint}?${new URLSearchParams({ ...request, ...hints })}`);
    await logIn(page);
    await page.waitForURL(`${app.url}/back?*`);
    const form = { ...request, grant_type: "authorization_code", client_secret: client.secret, code: new URL(page.url()).searchParams.get("code") };
    const claims = decodeJwt((await (await page.request.post(discovered.token_endpoint, { form })).json()).id_token);
    assert.deepEqual([claims.iss, missing], [issuer, []]);
    return { page, claims };
  };

  await t.test("a password, the account page and the console", async () => {
    const { page, claims } = await signIn({}, (page) => signInByPassword(page, ALICE));
    assert.equal(claims.email, ALICE.email);
    assert.ok((await page.context().cookies()).every(({ secure }) => secure));
    for (const path of ["/account", "/admin"]) {
      assert.equal((await page.goto(issuer + path)).status(), 200);
      const targets = await page.$$eval("[href], [src], form", (all) => all.map((one) => one.href ?? one.src ?? one.action));
      assert.ok(targets.length > 3);
      assert.deepEqual(targets.filter((target) => !target.startsWith(`${issuer}/`) && !target.startsWith("data:")), []);
    }
  });

  await t.test("a provider", async () => {
    const { claims } = await signIn({ connection: "social" }, (page) => social.logIn(page, BOB));
    assert.equal(claims.email, BOB.email);
  });

  await t.test("the access log holds no query", () => {
    assert.match(nginx.accessLog(), /GET \/sso\/api\/v1\/auth\/sso\/social\/callback"/);
    assert.doesNotMatch(nginx.accessLog(), /[?=]/);
  });
});
