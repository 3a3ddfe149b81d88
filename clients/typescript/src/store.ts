import type { Schemas } from "./api.js";
import type { SigningKey } from "./keys.js";

export type KeyLease = NonNullable<Schemas["TokenPair"]["key"]>;
export type LeasedKey = SigningKey & KeyLease;

export interface Tokens {
  accessToken: string;
  refreshToken: string;
  /** Goes with every use of this refresh token, so that a repeat is not taken for reuse. */
  idempotencyKey: string;
  /** In milliseconds by our own clock, which may differ from the issuer's. */
  refreshAt: number;
  expiresAt: number;
}

/** JSON, but for the `CryptoKey` in a key, which only structured cloning can keep. */
export interface StoredSession {
  /** Ours, not the issuer's `sid`. It tells one sign-in from the next. */
  id: string;
  userId: string;
  user?: Schemas["SignedInUser"];
  stepUps: number;
  /** A registration gives a key and no tokens. */
  tokens?: Tokens;
  key?: LeasedKey;
  /** Offered in a rotation whose outcome is not known. */
  nextKey?: SigningKey;
}

export interface SessionStore {
  read(): Promise<StoredSession | undefined>;
  write(session: StoredSession | undefined): Promise<void>;
  /** Runs `work` while nobody else who shares the store runs theirs. Calls are never nested. */
  exclusive<Result>(work: () => Promise<Result>): Promise<Result>;
}

export function memoryStore(): SessionStore {
  let stored: StoredSession | undefined;
  let queue: Promise<unknown> = Promise.resolve();
  return {
    read: () => Promise.resolve(stored),
    write(session) {
      stored = session;
      return Promise.resolve();
    },
    exclusive(work) {
      const result = queue.then(work);
      queue = result.catch(() => undefined);
      return result;
    },
  };
}
