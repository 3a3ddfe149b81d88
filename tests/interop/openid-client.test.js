// Every grant and endpoint, as the unmodified `openid-client` package uses them.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { calculateJwkThumbprint, decodeProtectedHeader, exportJWK, generateKeyPair } from "jose";
import * as client from "openid-client";

import { signUp } from "./support/accounts.js";
import { startApplications } from "./support/applications.js";
import { Broker } from "./support/broker.js";
import { press, signInByPassword } from "./support/hosted.js";
import { ALICE } from "./support/people.js";
import { scratchFolder } from "./support/service.js";
import { verifiedToken } from "./support/tokens.js";

const DEVICE_CODE = "urn:ietf:params:oauth:grant-type:device_code";
const TOKEN_EXCHANGE = "urn:ietf:params:oauth:grant-type:token-exchange";
const ACCESS_TOKEN = "urn:ietf:params:oauth:token-type:access_token";
const [SHOP_API, STOCK_API] = ["https://shop.example/api", "https://stock.example/api"];

async function clientKey() {
  const { publicKey, privateKey } = await generateKeyPair("ES256");
  const file = join(scratchFolder("client-key"), "jwks.json");
  writeFileSync(file, JSON.stringify({ keys: [await exportJWK(publicKey)] }));
  return { file, privateKey };
}

test("openid-client", async (t) => {
  const broker = await Broker.create(t);
  const key = await clientKey();
  const { browser, shop, spa, signer, partner, television } = await startApplications(t, broker, {
    shop: {
      grant_types: ["authorization_code", "refresh_token", "client_credentials", TOKEN_EXCHANGE],
      audience: SHOP_API,
      scopes: ["orders"],
      exchange_audiences: [STOCK_API],
    },
    spa: { secret: undefined, id_token_alg: "ES256" },
    signer: {
      secret: undefined,
      jwks_file: key.file,
      grant_types: ["authorization_code", "refresh_token", "client_credentials"],
    },
    partner: { third_party: true },
    television: { secret: undefined, grant_types: [DEVICE_CODE] },
  });
  const { user } = await signUp(broker, ALICE);
  const accessClaims = (tokens, audience) => verifiedToken(broker, tokens.access_token, "at+jwt", audience);
  const isActive = async (token) => (await client.tokenIntrospection(shop.config, token)).active;

  // The tests share this browser, and so its sign-in.
  const page = await browser.newPage();
  await shop.begin(page, { scope: "openid profile email orders" });
  await signInByPassword(page, ALICE);
  const first = await shop.finish(page);

  await t.test("the code grant gives an ID token, and an access token for the client's audience", async () => {
    const { sub, acr, amr } = first.claims();
    assert.deepEqual([sub, acr, amr], [user.id, "aal1", ["pwd"]]);
    const claims = await accessClaims(first, SHOP_API);
    assert.deepEqual([claims.sub, claims.client_id], [user.id, "shop"]);
    assert.deepEqual(claims.scope.split(" ").toSorted(), ["email", "openid", "orders", "profile"]);
  });

  await t.test("a public client signs in with PKCE alone, and may choose ES256", async () => {
    const tokens = await spa.signIn(page);
    assert.deepEqual([tokens.claims().sub, decodeProtectedHeader(tokens.id_token).alg], [user.id, "ES256"]);
  });

  await t.test("form_post brings the answer in a POST", async () => {
    const callback = page.waitForRequest((request) => request.url().startsWith(shop.redirectUri));
    const tokens = await shop.signIn(page, { response_mode: "form_post" });
    assert.deepEqual([(await callback).method(), (await callback).url()], ["POST", shop.redirectUri]);
    assert.equal(tokens.claims().sub, user.id);
  });

  await t.test("a third party gets tokens only with consent", async () => {
    await partner.begin(page);
    await press(page, "Deny");
    await assert.rejects(partner.finish(page), { error: "access_denied" });
    await partner.begin(page);
    await press(page, "Allow");
    assert.equal((await partner.finish(page)).claims().sub, user.id);
  });

  await t.test("userinfo gives what the scope covers", async () => {
    const full = await client.fetchUserInfo(shop.config, first.access_token, user.id);
    assert.deepEqual([full.email, full.email_verified], [ALICE.email, true]);
    const bare = await shop.signIn(page, { scope: "openid" });
    assert.equal((await client.fetchUserInfo(shop.config, bare.access_token, user.id)).email, undefined);
  });

  await t.test("a refresh rotates the token and keeps the sign-in's claims", async () => {
    const tokens = await shop.signIn(page);
    const refreshed = await client.refreshTokenGrant(shop.config, tokens.refresh_token);
    assert.notEqual(refreshed.refresh_token, tokens.refresh_token);
    const kept = ({ sub, sid, acr, auth_time }) => [sub, sid, acr, auth_time];
    assert.deepEqual(kept(refreshed.claims()), kept(tokens.claims()));
    assert.equal((await accessClaims(refreshed, SHOP_API)).sub, user.id);
    const raced = await client.refreshTokenGrant(shop.config, tokens.refresh_token);
    assert.equal(raced.refresh_token, refreshed.refresh_token);
    await client.refreshTokenGrant(shop.config, refreshed.refresh_token);
    await assert.rejects(client.refreshTokenGrant(shop.config, tokens.refresh_token), { error: "invalid_grant" });
  });

  await t.test("client credentials give an access token and nothing else", async () => {
    const tokens = await client.clientCredentialsGrant(shop.config, { scope: "orders" });
    const claims = await accessClaims(tokens, SHOP_API);
    assert.deepEqual([claims.sub, claims.client_id, claims.scope], ["shop", "shop", "orders"]);
    assert.deepEqual([tokens.refresh_token, tokens.id_token], [undefined, undefined]);
  });

  await t.test("the secret may come in the body", async () => {
    const config = new client.Configuration(shop.config.serverMetadata(), "shop", shop.settings.secret);
    client.allowInsecureRequests(config);
    assert.equal((await accessClaims(await client.clientCredentialsGrant(config), SHOP_API)).client_id, "shop");
  });

  await t.test("a device gets tokens once its user has entered the code", async () => {
    const started = await client.initiateDeviceAuthorization(television.config, { scope: "openid email" });
    const approve = async () => {
      await page.goto(started.verification_uri);
      await page.fill("#user_code", started.user_code);
      await press(page, "Continue");
      await press(page, "Allow");
    };
    const polling = client.pollDeviceAuthorizationGrant(television.config, started, {}, { signal: t.signal });
    const [tokens] = await Promise.all([polling, approve()]);
    assert.equal(tokens.claims().sub, user.id);
    assert.equal((await accessClaims(tokens, "television")).sub, user.id);
  });

  await t.test("token exchange gives a token for a listed audience only", async () => {
    const subject = { subject_token: first.access_token, subject_token_type: ACCESS_TOKEN };
    const exchange = (audience) => client.genericGrantRequest(shop.config, TOKEN_EXCHANGE, { ...subject, audience });
    const tokens = await exchange(STOCK_API);
    assert.equal(tokens.issued_token_type, ACCESS_TOKEN);
    assert.equal((await accessClaims(tokens, STOCK_API)).sub, user.id);
    await assert.rejects(exchange("https://payroll.example/api"), { error: "invalid_target" });
  });

  await t.test("introspection describes a live token", async () => {
    const { active, sub, client_id, exp } = await client.tokenIntrospection(shop.config, first.access_token);
    assert.deepEqual([active, sub, client_id, exp], [true, user.id, "shop", (await accessClaims(first, SHOP_API)).exp]);
    assert.equal(await isActive(first.refresh_token), true);
    assert.deepEqual(await client.tokenIntrospection(shop.config, "no-such-token"), { active: false });
  });

  await t.test("revocation ends one family of tokens", async () => {
    const tokens = await shop.signIn(page);
    await client.tokenRevocation(shop.config, tokens.refresh_token);
    await assert.rejects(client.refreshTokenGrant(shop.config, tokens.refresh_token), { error: "invalid_grant" });
    await assert.rejects(client.fetchUserInfo(shop.config, tokens.access_token, user.id), { status: 401 });
    assert.deepEqual([await isActive(tokens.access_token), await isActive(first.access_token)], [false, true]);
  });

  await t.test("DPoP binds a public client's tokens to its key", async () => {
    const [own, other] = [await client.randomDPoPKeyPair(), await client.randomDPoPKeyPair()];
    const proving = (pair) => ({ DPoP: client.getDPoPHandle(spa.config, pair) });
    const jkt = await calculateJwkThumbprint(await exportJWK(own.publicKey));
    const tokens = await spa.signIn(page, { dpop_jkt: jkt }, proving(own));
    assert.deepEqual([tokens.token_type, (await accessClaims(tokens, "spa")).cnf], ["dpop", { jkt }]);

    const userinfo = (options) => client.fetchUserInfo(spa.config, tokens.access_token, user.id, options);
    assert.equal((await userinfo(proving(own))).email, ALICE.email);
    await assert.rejects(userinfo(), { status: 401 });
    await assert.rejects(userinfo(proving(other)), { status: 401 });

    const refresh = (options) => client.refreshTokenGrant(spa.config, tokens.refresh_token, {}, options);
    await assert.rejects(refresh(proving(other)), { status: 400 });
    assert.deepEqual((await accessClaims(await refresh(proving(own)), "spa")).cnf, { jkt });
  });

  await t.test("private_key_jwt authenticates a client by its own key only", async () => {
    await signer.discover(broker, client.PrivateKeyJwt(key.privateKey));
    const tokens = await signer.signIn(page);
    assert.equal((await client.refreshTokenGrant(signer.config, tokens.refresh_token)).claims().sub, user.id);
    assert.equal((await accessClaims(await client.clientCredentialsGrant(signer.config), "signer")).sub, "signer");

    await signer.discover(broker, client.PrivateKeyJwt((await clientKey()).privateKey));
    await assert.rejects(client.clientCredentialsGrant(signer.config), { status: 401 });
  });

  await t.test("logout returns to the application, and ends the sign-in and its tokens", async () => {
    const parameters = { id_token_hint: first.id_token, post_logout_redirect_uri: shop.signedOutUri, state: "bye" };
    await shop.follow(page, client.buildEndSessionUrl(shop.config, parameters));
    await page.waitForURL(`${shop.signedOutUri}?state=bye`);
    await assert.rejects(shop.signIn(page, { prompt: "none" }), { error: "login_required" });
    await assert.rejects(client.refreshTokenGrant(shop.config, first.refresh_token), { error: "invalid_grant" });
  });
});
