import { type Api, dataOf, deadline, type Schemas } from "./api.js";
import { Problem } from "./problem.js";
import type { SessionStore, StoredSession, Tokens } from "./store.js";

const REFRESH_MARGIN_MS = 60_000;

export function withPair(session: StoredSession, pair: Schemas["TokenPair"]): StoredSession {
  const lifetime = pair.expiresIn * 1000;
  const expiresAt = Date.now() + lifetime;
  const tokens = {
    accessToken: pair.accessToken,
    refreshToken: pair.refreshToken,
    idempotencyKey: crypto.randomUUID(),
    refreshAt: expiresAt - Math.min(REFRESH_MARGIN_MS, lifetime / 2),
    expiresAt,
  };
  return { ...session, user: pair.user, tokens };
}

/** Replaces `stale`, unless another tab has. Gives the session as it then is, or nothing if it has ended. */
export function refresh(api: Api, store: SessionStore, stale: Tokens): Promise<StoredSession | undefined> {
  return store.exclusive(async () => {
    const session = await store.read();
    if (session?.tokens?.refreshToken !== stale.refreshToken) return session;
    const pair = await spend(api, stale);
    const refreshed = pair && withPair(session, pair);
    await store.write(refreshed);
    return refreshed;
  });
}

async function spend(api: Api, { refreshToken, idempotencyKey }: Tokens): Promise<Schemas["TokenPair"] | undefined> {
  try {
    const headers = { "idempotency-key": idempotencyKey };
    return await dataOf(api.POST("/auth/refresh", { body: { refreshToken }, headers, signal: deadline() }));
  } catch (error) {
    // After `auth.mfa_required` the session lives, and a factor opens it again.
    if (error instanceof Problem && error.status === 401 && error.code !== "auth.mfa_required") return undefined;
    throw error;
  }
}
