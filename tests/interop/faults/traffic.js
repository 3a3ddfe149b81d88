// Clients that go on through every fault. Each answer becomes an entry of the history.
import { createHash, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";

import { poll } from "../support/poll.js";

export const RETURN_URL = "https://app.example/back";
const [PASSWORD, VERIFIER] = ["correct horse battery", "v".repeat(43)];
const [CLIENTS, THINKING_MS, PATIENCE_MS] = [6, 30, 3000];

/** 0 stands for no answer. */
export const isDefinite = ({ status }) => status > 0 && status !== 503;

export class Traffic {
  history = [];
  #accounts = [];
  #sessions = [];
  #singleUses = [];
  #nodes;
  #random;

  constructor(nodes, random) {
    [this.#nodes, this.#random] = [nodes, random];
  }

  #pick(items) {
    return items[Math.floor(this.#random() * items.length)];
  }

  /** `about` names the action and its account, session or single-use value. */
  async #send({ about, path, body, token, key, method = "POST" }, node = this.#pick(this.#nodes)) {
    const headers = { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }), ...(key && { "idempotency-key": key }) };
    const options = { method, headers, body: JSON.stringify(body), redirect: "manual", signal: AbortSignal.timeout(PATIENCE_MS) };
    const [sent, answer] = [performance.now(), { status: 0 }];
    try {
      const response = await fetch(`${node.issuer}/api/v1${path}`, options);
      const text = await response.text();
      Object.assign(answer, { status: response.status, body: text && JSON.parse(text), location: response.headers.get("location") });
    } catch {
      // The request may or may not have been carried out.
    }
    this.history.push({ ...about, sent, answered: performance.now(), status: answer.status, detail: answer.body?.detail });
    return answer;
  }

  /** With one idempotency key, on any node, until the answer is definite. */
  #insist(request) {
    const key = randomUUID();
    return poll(request.path, () => this.#send({ ...request, key }).then((answer) => isDefinite(answer) && answer));
  }

  #login(account) {
    return { about: { action: "login", account }, path: "/auth/login", body: { username: account, password: PASSWORD } };
  }

  #refresh(action, { id, tokens }, generation) {
    return { about: { action, session: id, generation }, path: "/auth/refresh", body: { refreshToken: tokens[generation] } };
  }

  #use({ id, accessToken }) {
    return { about: { action: "use", session: id }, method: "GET", path: "/users/me", token: accessToken };
  }

  #startSso() {
    const codeChallenge = createHash("sha256").update(VERIFIER).digest("base64url");
    return { about: { action: "start" }, path: "/auth/sso/corp/start", body: { returnUrl: RETURN_URL, codeChallenge } };
  }

  #open({ status, body }) {
    if (status === 200) this.#sessions.push({ id: this.#sessions.length, accessToken: body.accessToken, tokens: [body.refreshToken] });
  }

  async register() {
    const account = `u${randomUUID().slice(-12)}`;
    await this.#insist({ about: { action: "register", account }, path: "/auth/register", body: { username: account, password: PASSWORD } });
    this.#accounts.push(account);
    this.#open(await this.#insist(this.#login(account)));
  }

  /** Opens two sessions while nothing else runs. The function that it gives rotates one and ends the other. */
  async prepareChanges() {
    await this.register();
    await this.register();
    await this.register();
    const [rotated, reused, ended] = this.#sessions.slice(-3).map((session) => Object.assign(session, { isBusy: true }));
    return {
      change: () => Promise.all([this.#rotate(rotated), this.#rotate(reused), this.#end(ended)]),
      // Before the audit: there the newest token, whose row is gone, counts as reuse and revokes the session.
      reuse: () => this.#insist(this.#refresh("reuse", reused, reused.tokens.length - 2)),
    };
  }

  /** On both nodes at once. */
  async #race(request) {
    const about = { action: "spend", value: this.#singleUses.length };
    this.#singleUses.push({ ...request, about });
    const answers = await Promise.all(this.#nodes.map((node) => this.#send({ ...request, about }, node)));
    return answers.find(({ status }) => status > 0 && status < 400);
  }

  async #signInAtProvider() {
    const started = await this.#send(this.#startSso());
    if (started.status !== 200) return;
    const asked = new URL(started.body.redirectUrl).searchParams;
    const query = new URLSearchParams({ state: asked.get("state"), code: asked.get("nonce") });
    const back = await this.#race({ method: "GET", path: `/auth/sso/corp/callback?${query}` });
    // So that a snapshot can catch the code unspent.
    await sleep(200);
    const code = back && new URL(back.location).searchParams.get("code");
    if (code) this.#open((await this.#race({ path: "/auth/sso/exchange", body: { code, codeVerifier: VERIFIER } })) ?? {});
  }

  async #rotate(session) {
    const { status, body } = await this.#insist(this.#refresh("refresh", session, session.tokens.length - 1));
    if (status === 200) session.tokens.push(body.refreshToken);
    else session.hasEnded = true;
  }

  /** By signing out, or by the reuse of a spent token. */
  async #end(session) {
    session.hasEnded = true;
    const logout = { about: { action: "logout", session: session.id }, path: "/auth/logout", token: session.accessToken };
    await this.#insist(session.tokens.length > 1 && this.#random() < 0.5 ? this.#refresh("reuse", session, 0) : logout);
    session.isRevoked = true;
  }

  async #withOpenSession(action) {
    const session = this.#pick(this.#sessions.slice(-30).filter(({ isBusy, hasEnded }) => !isBusy && !hasEnded));
    if (!session) return;
    session.isBusy = true;
    await action(session);
    session.isBusy = false;
  }

  async #replay() {
    const [spent, revoked] = [this.#singleUses.slice(-30), this.#sessions.slice(-60).filter(({ isRevoked }) => isRevoked)];
    if (spent.length > 0) await this.#send(this.#pick(spent));
    if (revoked.length > 0) await this.#send(this.#use(this.#pick(revoked)));
  }

  /** Runs until `work` is done, and then finishes what it has begun. */
  async during(work) {
    const mix = [
      [1, () => this.register()],
      [1, () => this.#signInAtProvider()],
      [8, () => this.#withOpenSession((session) => this.#rotate(session))],
      [1, () => this.#withOpenSession((session) => this.#end(session))],
      [3, () => this.#replay()],
    ].flatMap(([weight, action]) => Array(weight).fill(action));
    let goesOn = true;
    const client = async () => {
      while (goesOn) await this.#pick(mix)().then(() => sleep(THINKING_MS));
    };
    await Promise.all([work().finally(() => (goesOn = false)), ...Array.from({ length: CLIENTS }, client)]);
  }

  /** Resolves once each node has served a sign-in, which needs PostgreSQL, and begun a flow, which needs Redis. */
  async untilServed() {
    const served = (request, node) => {
      let isServed = false;
      // An attempt that hangs must not hold up the next.
      return poll(request.path, () => isServed || void this.#send(request, node).then(({ status }) => (isServed ||= status === 200)));
    };
    const probes = () => [this.#login(this.#pick(this.#accounts)), this.#startSso()];
    await Promise.all(this.#nodes.flatMap((node) => probes().map((request) => served(request, node))));
  }

  /** Asks after everything that was ever acknowledged. */
  async audit() {
    const inspect = async (session) => {
      const newest = session.tokens.length - 1;
      await this.#insist(this.#use(session));
      await this.#insist(this.#refresh("refresh", session, newest));
      if (newest > 0) await this.#insist(this.#refresh("reuse", session, newest - 1));
    };
    const questions = [
      ...this.#accounts.map((account) => () => this.#insist(this.#login(account))),
      ...this.#sessions.map((session) => () => inspect(session)),
      ...this.#singleUses.map((request) => () => this.#insist(request)),
    ];
    await Promise.all(Array.from({ length: CLIENTS }, async () => {
      while (questions.length > 0) await questions.pop()();
    }));
  }
}
