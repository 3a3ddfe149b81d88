import type { SessionStore, StoredSession } from "./store.js";

const DATABASE = "vestibule";
const SESSIONS = "sessions";

/**
 * Shared by the tabs of an origin. Not localStorage: that cannot hold a `CryptoKey`, and a tab that gets the lock may
 * not yet see there what the last holder wrote.
 */
export function browserStore(name: string): SessionStore {
  return {
    read: () => transact("readonly", (sessions) => sessions.get(name)) as Promise<StoredSession | undefined>,
    async write(session) {
      await transact("readwrite", (sessions) => (session ? sessions.put(session, name) : sessions.delete(name)));
    },
    exclusive: async (work) => await navigator.locks.request(`${DATABASE} ${name}`, work),
  };
}

/** Opens a connection each time, since browsers close idle ones without notice. */
async function transact(
  mode: IDBTransactionMode,
  operate: (sessions: IDBObjectStore) => { result: unknown },
): Promise<unknown> {
  const database = await open();
  try {
    return await new Promise((resolve, reject) => {
      // A write lost in a crash would bring a spent refresh token back.
      const transaction = database.transaction(SESSIONS, mode, { durability: "strict" });
      const request = operate(transaction.objectStore(SESSIONS));
      transaction.oncomplete = () => {
        resolve(request.result);
      };
      transaction.onabort = () => {
        reject(transaction.error ?? new Error("IndexedDB aborted a transaction."));
      };
    });
  } finally {
    database.close();
  }
}

function open(): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(DATABASE, 1);
    request.onupgradeneeded = () => request.result.createObjectStore(SESSIONS);
    request.onsuccess = () => {
      resolve(request.result);
    };
    request.onerror = () => {
      reject(request.error ?? new Error("IndexedDB did not open."));
    };
  });
}
