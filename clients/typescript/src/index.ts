export { type Api, dataOf, type Schemas } from "./api.js";
export { browserStore } from "./browser-store.js";
export { type AppApi, type KeyOption, type Options, type SessionInfo, Vestibule } from "./client.js";
export type { paths } from "./generated/openapi.js";
export { type Algorithm, deviceProof, generateKey, type SigningKey } from "./keys.js";
export type { MfaAnswer, MfaPrompt, MfaQuestion } from "./mfa.js";
export { Problem } from "./problem.js";
export type { KeyStatus } from "./rotation.js";
export { type KeyLease, memoryStore, type SessionStore, type StoredSession } from "./store.js";
