import { type Api, dataOf, deadline } from "./api.js";
import { generateKey, publicPart, signedHeaders, type SigningKey } from "./keys.js";
import { hasCode } from "./problem.js";
import type { KeyLease, LeasedKey, SessionStore, StoredSession } from "./store.js";

export type KeyStatus = "none" | "valid" | "rotated" | "sign-in-due";

const ROTATION_MARGIN_MS = 7 * 24 * 3600 * 1000;

export function keyStatus({ expiresAt, sessionEndsAt }: KeyLease): "valid" | "rotation-due" | "sign-in-due" {
  if (Date.parse(expiresAt) - Date.now() > ROTATION_MARGIN_MS) return "valid";
  return Date.parse(sessionEndsAt) > Date.parse(expiresAt) ? "rotation-due" : "sign-in-due";
}

/** Replaces the key `keyId`, unless another tab has. Gives nothing if the session has ended. */
export function rotate(api: Api, store: SessionStore, keyId: string): Promise<LeasedKey | undefined> {
  return store.exclusive(async () => {
    const stored = await store.read();
    const session = stored?.nextKey ? await settle(api, store, stored) : stored;
    if (session?.key?.keyId !== keyId) return session?.key;

    // Stored first, since the old key stops even if the answer is lost. An earlier offer may yet arrive, so it stands.
    const nextKey = session.nextKey ?? (await generateKey(session.key.algorithm));
    await store.write({ ...session, nextKey });
    const request = { body: publicPart(nextKey), headers: await signedHeaders(session.key), signal: deadline() };
    try {
      const key = { ...nextKey, ...(await dataOf(api.POST("/auth/keys/rotate", request))) };
      await store.write({ ...session, key, nextKey: undefined });
      return key;
    } catch (error) {
      if (!hasCode(error, "auth.invalid_token")) throw error;
      const settled = await settle(api, store, { ...session, nextKey });
      if (settled?.key?.keyId === keyId) throw error;
      return settled?.key;
    }
  });
}

/** After `refused` was turned down. Gives the session as it then is, or nothing if it has ended. */
export function recoverKey(api: Api, store: SessionStore, refused: SigningKey): Promise<StoredSession | undefined> {
  return store.exclusive(async () => {
    const session = await store.read();
    return session?.key?.keyId === refused.keyId ? settle(api, store, session) : session;
  });
}

/** Keeps whichever key works. The old one goes first, so that a rotation landing in between cannot fail both. */
async function settle(api: Api, store: SessionStore, session: StoredSession): Promise<StoredSession | undefined> {
  const { key, nextKey } = session;
  if (!key || (await confirm(api, key))) return session;
  const successor = nextKey && (await confirm(api, { ...key, ...nextKey }));
  const settled = successor && { ...session, key: successor, nextKey: undefined };
  await store.write(settled);
  return settled;
}

async function confirm(api: Api, key: LeasedKey): Promise<LeasedKey | undefined> {
  try {
    const request = { headers: await signedHeaders(key), signal: deadline() };
    return { ...key, ...(await dataOf(api.GET("/auth/keys/current", request))) };
  } catch (error) {
    if (hasCode(error, "auth.invalid_token")) return undefined;
    // Only a key that the issuer accepts gets as far as the policy.
    if (hasCode(error, "auth.mfa_required")) return key;
    throw error;
  }
}
