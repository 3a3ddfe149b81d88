import { memoryStore, Vestibule } from "../dist/index.js";

export const ISSUER = "https://sso.example";
export const SERVICE = "https://pay.example";
export const LOGIN = { email: "alice@acme.example", password: "alice opens the door" };
export const TOTP = { id: "f1", kind: "totp", verified: true };

export function pair(generation, members = {}) {
  const tokens = { accessToken: `access-${generation}`, refreshToken: `refresh-${generation}` };
  const user = { id: "alice", availableTenants: [] };
  return Response.json({ ...tokens, tokenType: "Bearer", expiresIn: 900, user, ...members });
}

export function problem(status, code, members = {}, headers = {}) {
  return Response.json({ status, code, detail: `Refused: ${code}`, ...members }, { status, headers });
}

export function invalidToken() {
  return problem(401, "auth.invalid_token", {}, { "www-authenticate": 'Bearer error="invalid_token"' });
}

export function mfaRequired() {
  return problem(401, "auth.mfa_required", { sessionContext: "context", factors: [TOTP], enrollmentRequired: false });
}

export function lost() {
  throw new TypeError("fetch failed");
}

/** Gives each of `answers` once, and the last from then on. */
export function inTurn(...answers) {
  return (call) => (answers.length > 1 ? answers.shift() : answers[0])(call);
}

/** Stands in for the network. `routes` has a handler for each path, the issuer's without `/api/v1`. */
export class StandIn {
  store = memoryStore();
  #calls = [];

  constructor(routes = {}) {
    this.routes = { "/auth/login": () => pair(1), ...routes };
  }

  /** All of them share the store, as tabs do. */
  client(options = {}) {
    return new Vestibule({ issuer: ISSUER, origins: [SERVICE], store: this.store, fetch: this.#fetch, ...options });
  }

  async signedIn(options, keyOption) {
    const client = this.client(options);
    await client.signIn(LOGIN, keyOption);
    return client;
  }

  callsTo(path) {
    return this.#calls.filter((call) => call.path === path);
  }

  tokensSentTo(path) {
    return this.callsTo(path).map((call) => call.token);
  }

  #fetch = async (request) => {
    const text = await request.text();
    const call = {
      path: new URL(request.url).pathname.replace("/api/v1", ""),
      token: request.headers.get("authorization")?.replace("Bearer ", ""),
      keyId: request.headers.get("x-key-id"),
      idempotencyKey: request.headers.get("idempotency-key"),
      body: request.headers.get("content-type") === "application/json" ? JSON.parse(text) : text,
    };
    this.#calls.push(call);
    return this.routes[call.path](call);
  };
}
