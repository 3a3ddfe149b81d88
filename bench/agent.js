// HTTP to a server on loopback, as a program and as a browser.
import { Pool } from "undici";

export class Agent {
  #pool;

  constructor(port) {
    this.origin = `http://localhost:${port}`;
    this.#pool = new Pool(`http://127.0.0.1:${port}`, { headersTimeout: 60_000, bodyTimeout: 60_000 });
  }

  async send(method, path, headers = {}, body = undefined) {
    const host = this.origin.slice("http://".length);
    const answer = await this.#pool.request({ method, path, body, headers: { host, ...headers } });
    return { path, status: answer.statusCode, headers: answer.headers, text: await answer.body.text() };
  }

  json(method, path, body, headers = {}) {
    return this.send(method, path, { "content-type": "application/json", ...headers }, JSON.stringify(body));
  }

  form(path, fields, headers = {}) {
    const type = { "content-type": "application/x-www-form-urlencoded" };
    return this.send("POST", path, { ...type, ...headers }, new URLSearchParams(fields).toString());
  }
}

export function expect(answer, ...statuses) {
  if (statuses.includes(answer.status)) return answer;
  throw new Error(`${answer.path.split("?")[0]} answered ${answer.status}: ${answer.text.slice(0, 2000)}`);
}

/** One that has never been here. */
export class Browser {
  #agent;
  #cookies = new Map();

  constructor(agent) {
    this.#agent = agent;
  }

  /** Follows redirects until one leaves the server, and gives its URL. `fields` are posted from another site. */
  async follow(url, fields = undefined) {
    for (let hops = 0; url.startsWith(`${this.#agent.origin}/`); hops += 1, fields = undefined) {
      if (hops > 9) throw new Error(`too many redirects, the last to ${url}`);
      const sent = [...this.#cookies.values()].filter(({ crossesSites }) => crossesSites || !fields);
      const headers = { accept: "text/html", cookie: sent.map(({ pair }) => pair).join("; ") };
      const path = url.slice(this.#agent.origin.length);
      const answer = await (fields ? this.#agent.form(path, fields, headers) : this.#agent.send("GET", path, headers));
      const { location, "set-cookie": cookies = [] } = expect(answer, 302, 303).headers;
      for (const line of [cookies].flat()) this.#keep(line);
      url = location.startsWith("/") ? this.#agent.origin + location : location;
    }
    return new URL(url);
  }

  #keep(line) {
    const [pair] = line.split(";", 1);
    const [name] = pair.split("=", 1);
    if (/max-age=0/i.test(line)) this.#cookies.delete(name);
    else this.#cookies.set(name, { pair, crossesSites: /samesite=none/i.test(line) });
  }
}
