import type { components } from "./generated/openapi.js";

type Schemas = components["schemas"];

/** The members that only some codes have are not in the OpenAPI document. */
export type ProblemBody = Partial<Schemas["Problem"]> & {
  sessionContext?: string;
  factors?: Pick<Schemas["Factor"], "id" | "kind">[];
  enrollmentRequired?: boolean;
  [member: string]: unknown;
};

/** A refusal. Decide on `code`, which is `http.error` if the answer has none, as from a proxy. */
export class Problem extends Error {
  override readonly name = "Problem";
  readonly code: string;
  readonly status: number;
  /** In seconds. */
  readonly retryAfter: number | undefined;
  readonly body: ProblemBody;

  constructor(response: Response, parsed: unknown) {
    const body: ProblemBody = typeof parsed === "object" ? { ...parsed } : {};
    super(body.detail ?? `The server answered ${String(response.status)}.`);
    this.code = body.code ?? "http.error";
    this.status = response.status;
    this.retryAfter = Number(response.headers.get("retry-after")) || undefined;
    this.body = body;
  }

  /** Leaves the response's body unread. */
  static async from(response: Response): Promise<Problem> {
    const parsed: unknown = await response.clone().json().catch(() => undefined);
    return new Problem(response, parsed);
  }
}

export function hasCode(error: unknown, code: string): error is Problem {
  return error instanceof Problem && error.code === code;
}
