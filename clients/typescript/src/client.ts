import type { Client } from "openapi-fetch";

import { type Api, createApi, dataOf, type Fetch, type Outcome, type Schemas, withIdempotencyKeys } from "./api.js";
import { authenticatedFetch } from "./authenticated-fetch.js";
import { browserStore } from "./browser-store.js";
import { Credentials } from "./credentials.js";
import type { paths } from "./generated/openapi.js";
import { publicPart, type SigningKey } from "./keys.js";
import { askUser, demandOf, type MfaAnswer, type MfaPrompt, postAnswer } from "./mfa.js";
import { hasCode } from "./problem.js";
import { keyStatus, type KeyStatus, rotate } from "./rotation.js";
import { StepUp } from "./step-up.js";
import { type KeyLease, memoryStore, type SessionStore, type StoredSession } from "./store.js";
import { withPair } from "./tokens.js";

export interface Options {
  issuer: string;
  /** The app's own services. No other origin but the issuer's gets credentials. */
  origins?: string[];
  prompt?: MfaPrompt;
  /** By default IndexedDB where there is one, and else memory. */
  store?: SessionStore;
  fetch?: Fetch;
}

export interface KeyOption {
  /** From `generateKey`. Calls to the issuer then carry tokens signed with it. */
  key?: SigningKey;
}

export type SessionInfo = Pick<StoredSession, "userId" | "user"> & { key?: KeyLease };

/** These routes replace or end what the store holds, so they are called through the client's methods. */
type SessionRoute = "/auth/login" | "/auth/refresh" | "/auth/logout" | "/auth/keys/rotate" | "/users/me/mfa/challenge";
export type AppApi = Client<Omit<paths, SessionRoute>>;

type TokenPair = Schemas["TokenPair"];

export class Vestibule {
  /** Typed calls to the routes under `/api/v1`, made with `fetch`. */
  readonly api: AppApi;
  /** Adds credentials for the issuer and `origins`, and retries once after a refresh and once after a step-up. */
  readonly fetch: (input: string | URL | Request, init?: RequestInit) => Promise<Response>;
  readonly #store: SessionStore;
  readonly #prompt: MfaPrompt | undefined;
  readonly #anonymousApi: Api;
  readonly #quietApi: Api;
  readonly #stepUp: StepUp;

  constructor({ origins = [], prompt, ...options }: Options) {
    const issuer = new URL(options.issuer).href.replace(/\/+$/, "");
    const store = options.store ?? ("indexedDB" in globalThis ? browserStore(issuer) : memoryStore());
    const fetch = withIdempotencyKeys(issuer, options.fetch ?? ((request) => globalThis.fetch(request)));
    const anonymousApi = createApi(issuer, fetch);
    const credentials = new Credentials(anonymousApi, store);
    const parts = { issuer, origins, fetch, store, credentials };

    this.#store = store;
    this.#prompt = prompt;
    this.#anonymousApi = anonymousApi;
    this.#quietApi = createApi(issuer, authenticatedFetch(parts));
    this.#stepUp = new StepUp({ store, credentials, anonymousApi, quietApi: this.#quietApi, prompt });
    const send = authenticatedFetch({ ...parts, stepUp: this.#stepUp });
    this.api = createApi(issuer, send);
    this.fetch = async (input, init) => send(new Request(input, init));
  }

  /** Who is signed in, as far as the store knows. */
  async session(): Promise<SessionInfo | undefined> {
    const session = await this.#store.read();
    return session && { userId: session.userId, user: session.user, key: session.key && leaseOf(session.key) };
  }

  /** With a `key`, the new account's session is stored. Without one, the user signs in next. */
  async register(account: Schemas["Registration"], { key }: KeyOption = {}): Promise<Schemas["Registered"]> {
    const body = { ...account, ...(key && publicPart(key)) };
    const registered = await dataOf(this.#anonymousApi.POST("/auth/register", { body }));
    if (key && registered.key) await this.#replace(newSession(registered.userId, key, registered.key));
    return registered;
  }

  /** A `key` replaces the stored one at the issuer too. */
  async signIn(login: Schemas["Login"], { key }: KeyOption = {}): Promise<Schemas["SignedInUser"]> {
    const offer = key && { ...publicPart(key), oldKeyId: (await this.#store.read())?.key?.keyId };
    return this.#finishSignIn(this.#anonymousApi.POST("/auth/login", { body: { ...offer, ...login } }), key);
  }

  /** Signs in by any other route that gives a token pair, such as `/auth/sso/exchange`. */
  signInWith(call: (api: Api) => Promise<Outcome<TokenPair>>): Promise<Schemas["SignedInUser"]> {
    return this.#finishSignIn(call(this.#anonymousApi));
  }

  /** Forgets the session in any case, and throws if the issuer could not be told. */
  async signOut(): Promise<void> {
    if (!(await this.#store.read())) return;
    try {
      await dataOf(this.#quietApi.POST("/auth/logout"));
    } catch (error) {
      if (!hasCode(error, "auth.invalid_token")) throw error;
    } finally {
      await this.#replace(undefined);
    }
  }

  /** Steps up unasked, as a new factor's first code does. */
  async answerChallenge(answer: MfaAnswer): Promise<void> {
    const session = await this.#store.read();
    if (!session || !(await this.#stepUp.submit(session.id, answer))) throw new Error("Nobody is signed in.");
  }

  /** Rotates a key in its last 7 days if that extends it. Call it at start-up, and daily in a long-lived process. */
  async checkKey(): Promise<KeyStatus> {
    const session = await this.#store.read();
    if (!session?.key) return "none";
    const status = keyStatus(session.key);
    if (status !== "rotation-due") return status;
    return (await this.#rotate(session, session.key)) ? "rotated" : "sign-in-due";
  }

  /** Gives nothing if there is no key, or its session has ended. */
  async rotateKey(): Promise<KeyLease | undefined> {
    const session = await this.#store.read();
    return session?.key && this.#rotate(session, session.key);
  }

  async #rotate(session: StoredSession, { keyId }: KeyLease): Promise<KeyLease | undefined> {
    const key = await this.#stepUp.pastPolicy(session, () => rotate(this.#anonymousApi, this.#store, keyId));
    return key && leaseOf(key);
  }

  async #finishSignIn(call: Promise<Outcome<TokenPair>>, key?: SigningKey): Promise<Schemas["SignedInUser"]> {
    const [api, prompt] = [this.#anonymousApi, this.#prompt];
    const pair = await dataOf(call).catch(async (error: unknown) => {
      if (!prompt || !hasCode(error, "auth.mfa_required")) throw error;
      const answered = await askUser(api, prompt, demandOf(error), (answer) => postAnswer(api, answer));
      if (!answered) throw error;
      return answered;
    });
    await this.#replace(withPair(newSession(pair.user.id, key, pair.key), pair));
    return pair.user;
  }

  #replace(session: StoredSession | undefined): Promise<void> {
    return this.#store.exclusive(() => this.#store.write(session));
  }
}

function newSession(userId: string, key: SigningKey | undefined, lease: KeyLease | null | undefined): StoredSession {
  return { id: crypto.randomUUID(), userId, stepUps: 0, key: key && lease ? { ...key, ...lease } : undefined };
}

function leaseOf({ keyId, expiresAt, sessionEndsAt }: KeyLease): KeyLease {
  return { keyId, expiresAt, sessionEndsAt };
}
