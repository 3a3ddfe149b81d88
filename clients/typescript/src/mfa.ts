import { type Api, dataOf, deadline, type Schemas } from "./api.js";
import { hasCode, type Problem } from "./problem.js";

export type MfaAnswer = Omit<Schemas["InContext_Challenge"], "sessionContext">;

/** What a server asked for. */
export interface Demand {
  /** Any one of them will do. Empty if none was named. */
  acrValues: string[];
  maxAge?: number;
  /** From `auth.mfa_required`. */
  sessionContext?: string;
  factors?: Pick<Schemas["Factor"], "id" | "kind">[];
  enrollmentRequired?: boolean;
}

export interface MfaQuestion extends Pick<Demand, "acrValues" | "maxAge"> {
  /** Those that can meet the demand. */
  factors: NonNullable<Demand["factors"]>;
  enrollmentRequired: boolean;
  /** Why the last answer failed, if this is another try. */
  refusal?: Problem;
  /** Sends the factor's code, or gives its WebAuthn options. */
  start: (factorId: string) => Promise<Schemas["Prompt"]>;
  enroll: (factor: Omit<Schemas["InContext_Enrolment"], "sessionContext">) => Promise<Schemas["Enrolled"]>;
}

/** Asks the user. Gives nothing if they decline. */
export type MfaPrompt = (question: MfaQuestion) => MfaAnswer | undefined | Promise<MfaAnswer | undefined>;

export function demandOf({ body: { sessionContext, factors, enrollmentRequired } }: Problem): Demand {
  return { acrValues: [], sessionContext, factors, enrollmentRequired };
}

/** Prompts until `submit` takes an answer or the user declines. The issuer's lock ends a run of wrong codes. */
export async function askUser<Result>(
  api: Api,
  prompt: MfaPrompt,
  demand: Demand,
  submit: (answer: Schemas["InContext_Challenge"]) => Promise<Result>,
): Promise<Result | undefined> {
  const question = await questionFor(api, demand);
  for (let refusal: Problem | undefined; ; ) {
    const answer = await prompt({ ...question, refusal });
    if (!answer) return undefined;
    try {
      return await submit({ ...answer, sessionContext: demand.sessionContext });
    } catch (error) {
      if (!hasCode(error, "auth.invalid_credentials")) throw error;
      refusal = error;
    }
  }
}

/** Tries twice: an answer works once and retires the refresh token, so a lost response would cost the session. */
export function postAnswer(
  api: Api,
  body: Schemas["InContext_Challenge"],
  credentials: Record<string, string> = {},
): Promise<Schemas["TokenPair"]> {
  const headers = { ...credentials, "idempotency-key": crypto.randomUUID() };
  const post = () => api.POST("/users/me/mfa/challenge", { body, headers, signal: deadline() });
  return dataOf(post().catch(post));
}

async function questionFor(api: Api, demand: Demand): Promise<MfaQuestion> {
  const { acrValues, maxAge, sessionContext } = demand;
  const all = demand.factors ?? (await dataOf(api.GET("/users/me/mfa"))).items.filter(({ verified }) => verified);
  const needsPasskey = acrValues.length > 0 && acrValues.every((acr) => acr === "phr");
  const factors = all.filter(({ kind }) => kind === "webauthn" || !needsPasskey);
  return {
    acrValues,
    maxAge,
    factors,
    enrollmentRequired: demand.enrollmentRequired ?? factors.length === 0,
    start: (id) => dataOf(api.POST("/users/me/mfa/{id}/start", { params: { path: { id } }, body: { sessionContext } })),
    enroll: (factor) => dataOf(api.POST("/users/me/mfa/enroll", { body: { ...factor, sessionContext } })),
  };
}
