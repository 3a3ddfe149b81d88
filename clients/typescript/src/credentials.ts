import type { Api } from "./api.js";
import { signedHeaders } from "./keys.js";
import { hasCode } from "./problem.js";
import { recoverKey } from "./rotation.js";
import { SingleFlight } from "./single-flight.js";
import type { LeasedKey, SessionStore, StoredSession, Tokens } from "./store.js";
import { refresh } from "./tokens.js";

export type Recipient = "issuer" | "service";

/** A service checks tokens against the issuer's JWKS, which has no client's key. So only the issuer gets signed ones. */
function credentialFor(session: StoredSession, recipient: Recipient): LeasedKey | Tokens | undefined {
  return (recipient === "issuer" ? session.key : undefined) ?? session.tokens;
}

export async function headersFor(session: StoredSession, recipient: Recipient): Promise<Record<string, string>> {
  const credential = credentialFor(session, recipient);
  if (!credential) return {};
  return "keyId" in credential ? signedHeaders(credential) : { authorization: `Bearer ${credential.accessToken}` };
}

/** Keeps the stored session usable. Each method gives it as it then is, or nothing if nobody is signed in. */
export class Credentials {
  readonly #api: Api;
  readonly #store: SessionStore;
  readonly #renewals = new SingleFlight<StoredSession | undefined>();

  constructor(anonymousApi: Api, store: SessionStore) {
    this.#api = anonymousApi;
    this.#store = store;
  }

  async fresh(session: StoredSession, recipient: Recipient): Promise<StoredSession | undefined> {
    const credential = credentialFor(session, recipient);
    if (!credential || "keyId" in credential || Date.now() < credential.refreshAt) return session;
    try {
      return await this.renew(session, recipient);
    } catch (error) {
      // An early refresh is optional: the old token rides out a short outage.
      if (Date.now() < credential.expiresAt && !hasCode(error, "auth.mfa_required")) return session;
      throw error;
    }
  }

  async renew(session: StoredSession, recipient: Recipient): Promise<StoredSession | undefined> {
    const stale = credentialFor(session, recipient);
    if (!stale) return session;
    return "keyId" in stale
      ? this.#renewals.run(stale.keyId, () => recoverKey(this.#api, this.#store, stale))
      : this.#renewals.run(stale.refreshToken, () => refresh(this.#api, this.#store, stale));
  }
}
