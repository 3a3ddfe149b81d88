import type { Api, Schemas } from "./api.js";
import { type Credentials, headersFor } from "./credentials.js";
import { askUser, type Demand, demandOf, type MfaPrompt, postAnswer } from "./mfa.js";
import { hasCode } from "./problem.js";
import { SingleFlight } from "./single-flight.js";
import type { SessionStore, StoredSession } from "./store.js";
import { withPair } from "./tokens.js";

interface Parts {
  store: SessionStore;
  credentials: Credentials;
  anonymousApi: Api;
  /** Authenticated, but never prompts: it serves the prompt. */
  quietApi: Api;
  prompt: MfaPrompt | undefined;
}

/** Raises the stored session with a second factor. */
export class StepUp {
  readonly #parts: Parts;
  readonly #prompts = new SingleFlight<StoredSession | undefined>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Gives the raised session, or nothing if the user declined or `challenged` is no longer signed in. */
  meet(challenged: StoredSession, demand: Demand): Promise<StoredSession | undefined> {
    const { store, anonymousApi, quietApi, prompt } = this.#parts;
    return this.#prompts.run(challenged.id, async () => {
      const session = await store.read();
      if (session?.id !== challenged.id) return undefined;
      // A slow request may bring a challenge that has been answered since, here or in another tab.
      if (session.stepUps > challenged.stepUps) return session;
      const api = demand.sessionContext ? anonymousApi : quietApi;
      return prompt && askUser(api, prompt, demand, (answer) => this.submit(session.id, answer));
    });
  }

  /** Runs `work`, and again with the raised session if it met `auth.mfa_required` and the user answered. */
  async pastPolicy<Result>(session: StoredSession, work: (session: StoredSession) => Promise<Result>): Promise<Result> {
    try {
      return await work(session);
    } catch (error) {
      const raised = hasCode(error, "auth.mfa_required") && (await this.meet(session, demandOf(error)));
      if (!raised) throw error;
      return work(raised);
    }
  }

  async submit(sessionId: string, answer: Schemas["InContext_Challenge"]): Promise<StoredSession | undefined> {
    const { store, credentials, anonymousApi } = this.#parts;
    // The user may have taken longer than the access token lasts.
    const waiting = await store.read();
    if (waiting && !answer.sessionContext) await credentials.fresh(waiting, "issuer");

    // Under the lock, or another tab could try the refresh token that this retires and take the refusal for the end.
    return store.exclusive(async () => {
      const session = await store.read();
      if (session?.id !== sessionId) return undefined;
      const headers = answer.sessionContext ? {} : await headersFor(session, "issuer");
      const pair = await postAnswer(anonymousApi, answer, headers);
      const raised = { ...withPair(session, pair), stepUps: session.stepUps + 1 };
      await store.write(raised);
      return raised;
    });
  }
}
