import type { Fetch } from "./api.js";
import { type Credentials, headersFor, type Recipient } from "./credentials.js";
import { type Demand, demandOf } from "./mfa.js";
import { Problem } from "./problem.js";
import type { StepUp } from "./step-up.js";
import type { SessionStore, StoredSession } from "./store.js";
import { bearerChallenge } from "./www-authenticate.js";

interface Parts {
  issuer: string;
  origins: string[];
  fetch: Fetch;
  store: SessionStore;
  credentials: Credentials;
  /** Without it, a challenge goes back to the caller. */
  stepUp?: StepUp;
}

/** Their `auth.mfa_required` belongs to another sign-in than the stored one. */
const SIGN_IN_ROUTES = /\/api\/v1\/auth\/(login|refresh|passkey\/|sso\/)/;

export function authenticatedFetch({ issuer, origins, fetch, store, credentials, stepUp }: Parts): Fetch {
  const recipients = new Map<string, Recipient>(origins.map((origin) => [webOrigin(origin), "service"]));
  recipients.set(webOrigin(issuer), "issuer");
  const recipientOf = (url: string) => recipients.get(new URL(url).origin);

  const pastPolicy = (session: StoredSession, work: (session: StoredSession) => Promise<StoredSession | undefined>) =>
    stepUp ? stepUp.pastPolicy(session, work) : work(session);

  async function exchange(request: Request, recipient: Recipient, first: StoredSession): Promise<Response> {
    let [session, mayRenew, mayStepUp] = [first, true, true];
    for (;;) {
      const response = await fetch(await authenticated(request, session, recipient));
      if (response.status !== 401 || (response.redirected && !recipientOf(response.url))) return response;

      let next: StoredSession | undefined;
      if (mayRenew && bearerChallenge(response).get("error") === "invalid_token") {
        mayRenew = false;
        const { stepUps } = session;
        // A step-up on the way has already replaced the tokens.
        next = await pastPolicy(session, async (now) => (now.stepUps > stepUps ? now : credentials.renew(now, recipient)));
      } else if (mayStepUp && stepUp) {
        mayStepUp = false;
        const demand = await demandIn(response, recipient === "issuer" && !SIGN_IN_ROUTES.test(request.url));
        next = demand && (await stepUp.meet(session, demand));
      }
      // What one user began is never sent again as another.
      if (next?.id !== first.id) return response;
      // Not awaited: cancelling a body that was cloned waits for the clone.
      response.body?.cancel().catch(() => undefined);
      session = next;
    }
  }

  return async (request) => {
    const recipient = request.headers.has("authorization") ? undefined : recipientOf(request.url);
    const stored = recipient && (await store.read());
    const session = stored && (await pastPolicy(stored, (session) => credentials.fresh(session, recipient)));
    return session ? exchange(request, recipient, session) : fetch(request);
  };
}

/** A copy, since a body can be sent only once. */
async function authenticated(request: Request, session: StoredSession, recipient: Recipient): Promise<Request> {
  const copy = request.clone();
  for (const [name, value] of Object.entries(await headersFor(session, recipient))) copy.headers.set(name, value);
  return copy;
}

async function demandIn(response: Response, mayBePolicy: boolean): Promise<Demand | undefined> {
  const challenge = bearerChallenge(response);
  if (challenge.get("error") === "insufficient_user_authentication") {
    const maxAge = challenge.get("max_age");
    return { acrValues: challenge.get("acr_values")?.match(/\S+/g) ?? [], maxAge: maxAge ? Number(maxAge) : undefined };
  }
  const problem = mayBePolicy ? await Problem.from(response) : undefined;
  return problem?.code === "auth.mfa_required" ? demandOf(problem) : undefined;
}

/** `localhost:3000` parses as a URL too, with the origin "null" that every other scheme shares. */
function webOrigin(url: string): string {
  const { protocol, origin } = new URL(url);
  if (!["http:", "https:"].includes(protocol)) throw new TypeError(`${url} is not an http or https URL.`);
  return origin;
}
