// The same operations for both servers. Each checks its answer.
import assert from "node:assert/strict";
import { createHash, randomBytes } from "node:crypto";

import { Browser, expect } from "./agent.js";
import { drive } from "./load.js";

export const CLIENTS = 32;
export const APP = { id: "app", secret: "0123456789abcdef0123456789abcdef", redirectUri: "http://127.0.0.1:9/back" };
export const PASSWORD = "correct horse battery";
const BASIC = { authorization: `Basic ${btoa(`${APP.id}:${APP.secret}`)}` };

const claimsOf = (token) => JSON.parse(Buffer.from(token.split(".")[1], "base64url"));

export async function grant(server, fields) {
  return JSON.parse(expect(await server.agent.form(server.tokenPath, fields, BASIC), 200).text);
}

/** From `authorize` to the application's tokens. */
async function brokeredSignIn(server, provider, { email, connection }) {
  const [browser, verifier] = [new Browser(server.agent), randomBytes(32).toString("base64url")];
  const [state, nonce] = [verifier.slice(0, 8), verifier.slice(8, 16)];
  const pkce = { code_challenge: createHash("sha256").update(verifier).digest("base64url"), code_challenge_method: "S256" };
  const request = { client_id: APP.id, redirect_uri: APP.redirectUri, response_type: "code", scope: "openid email" };
  const query = new URLSearchParams({ ...request, ...pkce, state, nonce, [server.connectionHint]: connection });
  const atProvider = await browser.follow(`${server.agent.origin}${server.authorizePath}?${query}`);
  const back = await browser.follow(...provider.signIn(atProvider, email));
  assert.ok(back.searchParams.get("state") === state && back.searchParams.has("code"), back.href);
  const exchange = { code: back.searchParams.get("code"), code_verifier: verifier, redirect_uri: APP.redirectUri };
  const tokens = await grant(server, { grant_type: "authorization_code", ...exchange });
  const claims = claimsOf(tokens.id_token);
  assert.ok(claims.email === email && claims.nonce === nonce, JSON.stringify(claims));
  return { email, refreshToken: tokens.refresh_token };
}

async function passwordSignIn(server, email) {
  const { accessToken, refreshToken } = await server.signIn(email);
  assert.equal(claimsOf(accessToken).email, email);
  return { email, refreshToken };
}

async function rotate(session, refresh) {
  const { accessToken, refreshToken } = await refresh(session.refreshToken);
  assert.ok(refreshToken && refreshToken !== session.refreshToken && claimsOf(accessToken).email === session.email);
  session.refreshToken = refreshToken;
}

/** `open` gives a client its own session, unless the population has `seeded` ones to take turns with. */
async function refreshing(open, seeded, refresh) {
  const own = seeded ? [] : await Promise.all(Array.from({ length: CLIENTS }, open));
  const operation = async (client) => {
    const session = seeded ? seeded.take() : own[client];
    await rotate(session, refresh);
    seeded?.giveBack(session);
  };
  return { clients: CLIENTS, operation };
}

async function brokered(server, provider, population, kind, clients = CLIENTS) {
  const operation = () => brokeredSignIn(server, provider, population.next(kind));
  // Accounts are made, and each provider's keys fetched, before anything is measured.
  await drive(8, (started) => started < population.firstSignIns, operation);
  return { clients, operation };
}

/** Each prepares a workload. `goal` is the least that Keycloak's cost over ours should be. */
export const WORKLOADS = {
  "OIDC sign-in": { goal: 4, prepare: (...setting) => brokered(...setting, "oidc") },
  "SAML sign-in": { goal: 4, prepare: (...setting) => brokered(...setting, "saml") },
  "refresh, JSON API": {
    goal: 8,
    prepare: (server, _, population) =>
      refreshing(() => passwordSignIn(server, population.next("password").email), population.sessions, (token) => server.refresh(token)),
  },
  "refresh, token endpoint": {
    goal: 8,
    prepare: (server, provider, population) =>
      refreshing(() => brokeredSignIn(server, provider, population.next("oidc")), population.families, async (refresh_token) => {
        const tokens = await grant(server, { grant_type: "refresh_token", refresh_token });
        return { accessToken: tokens.id_token, refreshToken: tokens.refresh_token };
      }),
  },
  "client credentials": {
    goal: 12,
    prepare: (server) => ({
      clients: CLIENTS,
      operation: async () => {
        const claims = claimsOf((await grant(server, { grant_type: "client_credentials" })).access_token);
        assert.equal(claims.client_id ?? claims.azp, APP.id);
      },
    }),
  },
  "password sign-in": {
    prepare: (server, _, population) => ({
      clients: CLIENTS,
      operation: () => passwordSignIn(server, population.next("password").email),
    }),
  },
};

/** The comparison also has the sign-ins at an ordinary load. */
export const COMPARED = {
  ...WORKLOADS,
  "OIDC sign-in, 8 clients": { goal: 2.5, prepare: (...setting) => brokered(...setting, "oidc", 8) },
  "SAML sign-in, 8 clients": { goal: 2.5, prepare: (...setting) => brokered(...setting, "saml", 8) },
};
