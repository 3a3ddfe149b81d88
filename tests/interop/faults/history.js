// Judges a history by its answers alone.
import { isDefinite } from "./traffic.js";

const succeeded = ({ status }) => status >= 200 && status < 400;

/** A 401 to either says that the session has ended, by this request or by its earlier attempt. */
const revokes = (entry) => ["logout", "reuse"].includes(entry.action) && [204, 401].includes(entry.status);

function groups(history, key) {
  const found = new Map();
  for (const entry of history.filter((entry) => entry[key] !== undefined)) {
    if (!found.has(entry[key])) found.set(entry[key], []);
    found.get(entry[key]).push(entry);
  }
  return [...found.values()];
}

function* ofAccount(entries) {
  if (!entries.some(({ action, status }) => action === "register" && status === 201)) return;
  for (const entry of entries) if (entry.action === "login" && isDefinite(entry) && !succeeded(entry)) yield ["registration lost", entry];
}

function* ofSession(entries) {
  const endingBegan = entries.find(({ action }) => ["logout", "reuse"].includes(action))?.sent ?? Infinity;
  const revoked = entries.find(revokes)?.answered ?? Infinity;
  for (const entry of entries.filter(isDefinite)) {
    if (entry.action === "reuse" && succeeded(entry)) yield ["used twice", entry];
    else if (entry.action !== "logout" && succeeded(entry) && entry.sent > revoked) yield ["revoked session returned", entry];
    else if (!succeeded(entry) && entry.answered < endingBegan) yield ["rotation lost or client signed out", entry];
  }
}

function* ofValue(entries) {
  for (const entry of entries.filter(succeeded).slice(1)) yield ["used twice", entry];
}

/** Each is a rule's name and the entry that broke it. */
export function violations(history) {
  return [
    ...history.filter(({ status }) => status >= 500 && status !== 503).map((entry) => ["internal error", entry]),
    ...groups(history, "account").flatMap((entries) => [...ofAccount(entries)]),
    ...groups(history, "session").flatMap((entries) => [...ofSession(entries)]),
    ...groups(history, "value").flatMap((entries) => [...ofValue(entries)]),
  ];
}

export function summary(history) {
  const count = (wanted) => history.filter((entry) => entry.action === wanted && succeeded(entry)).length;
  return {
    requests: history.length,
    indefinite: history.filter((entry) => !isDefinite(entry)).length,
    registrations: count("register"),
    rotations: count("refresh"),
    revocations: history.filter(revokes).length,
    singleUses: count("spend"),
  };
}
