import createClient, { type Client } from "openapi-fetch";

import type { components, paths } from "./generated/openapi.js";
import { Problem } from "./problem.js";

export type Schemas = components["schemas"];
export type Api = Client<paths>;
export type Fetch = (request: Request) => Promise<Response>;

export interface Outcome<Data> {
  data?: Data;
  error?: unknown;
  response: Response;
}

/** Calls made under the store's lock hold every tab up, so they must end. */
const LOCKED_CALL_TIMEOUT_MS = 30_000;

export function createApi(issuer: string, fetch: Fetch): Api {
  // The adaptive policy knows a browser by the issuer's cookie.
  return createClient<paths>({ baseUrl: `${issuer}/api/v1`, fetch, credentials: "include" });
}

/** Gives the body of a typed call's success, or throws its `Problem`. */
export async function dataOf<Data>(call: Promise<Outcome<Data>>): Promise<Data> {
  const { data, error, response } = await call;
  if (!response.ok) throw new Problem(response, error);
  return data as Data;
}

/** A broker with `api.require_idempotency_key` refuses a write without one. */
export function withIdempotencyKeys(issuer: string, fetch: Fetch): Fetch {
  return (request) => {
    const isWrite = request.url.startsWith(`${issuer}/api/`) && !["GET", "HEAD"].includes(request.method);
    if (isWrite && !request.headers.has("idempotency-key")) request.headers.set("idempotency-key", crypto.randomUUID());
    return fetch(request);
  };
}

export function deadline(): AbortSignal {
  return AbortSignal.timeout(LOCKED_CALL_TIMEOUT_MS);
}
