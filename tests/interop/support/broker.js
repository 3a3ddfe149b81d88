import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

import { stringify } from "smol-toml";

import { freePort } from "./loopback.js";
import { Service, scratchFolder } from "./service.js";

const TARGET = process.env.CARGO_TARGET_DIR || join(import.meta.dirname, "../../../target");
export const BINARY = resolve(process.env.VESTIBULE_BIN || join(TARGET, "debug/vestibule"));
// The developer's own VESTIBULE_* variables would override the file.
const ENVIRONMENT = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("VESTIBULE_")));

/** The built binary, on a database of its own, for as long as the test `t` lasts. */
export class Broker {
  #t;
  #port;
  #folder;
  #file;
  #settings;
  #service;
  environment = { ...ENVIRONMENT };
  /** A command that is given the server's to run. */
  launcher = [];

  /** Creating comes before starting because providers must know our URLs before we can be told theirs. */
  static async create(t) {
    return new Broker(t, await freePort());
  }

  constructor(t, port) {
    this.#t = t;
    this.#port = port;
    this.#folder = scratchFolder(`broker ${t.name}`);
    this.#file = join(this.#folder, "vestibule.toml");
    this.issuer = `http://localhost:${port}`;
    this.dataDir = join(this.#folder, "data");
    this.mailFolder = join(this.dataDir, "mail");
  }

  /** `settings` has the shape of the configuration file. */
  async start(settings = {}) {
    const base = {
      issuer: this.issuer,
      listen: `127.0.0.1:${this.#port}`,
      data_dir: this.dataDir,
      master_key: randomBytes(32).toString("base64"),
      rate_limits: { enabled: false },
    };
    this.#settings = { ...base, ...freshStores(), ...settings };
    this.databaseUrl = this.#settings.database_url;
    this.#t.after(() => this.#service.stop());
    await this.restart();
  }

  /** With SIGKILL. */
  kill() {
    return this.#service?.stop();
  }

  /** Kills it, and starts it on the same stores with `changes` to its settings. */
  async restart(changes = {}) {
    await this.kill();
    writeFileSync(this.#file, stringify(Object.assign(this.#settings, changes)));
    const [command, ...args] = [...this.launcher, BINARY, "serve", "--config", this.#file];
    this.#service = new Service(this.#folder, command, args, this.environment);
    await this.#service.waitUntilServing(`${this.issuer}/readyz`);
  }

  /** Runs a command with this broker's settings, and gives its output. */
  command(args, variables = {}) {
    const options = { env: { ...this.environment, ...variables }, encoding: "utf8", stdio: "pipe" };
    return execFileSync(BINARY, [...args, "--config", this.#file], options);
  }

  /** The rows of a query on its database, as lines. */
  sql(query) {
    const args = ["--no-psqlrc", "--quiet", "--no-align", "--tuples-only", "--command", query, this.databaseUrl];
    return execFileSync("psql", args, { encoding: "utf8" }).split("\n").filter(Boolean);
  }

  grant({ email }, role, tenant) {
    this.command(["admin", "grant", "--email", email, "--role", role, ...(tenant ? ["--tenant", tenant] : [])]);
  }

  /** Resolves to the exit status. */
  get ended() {
    return this.#service.ended;
  }

  /** What its links begin with. Behind a proxy, that is not where tests reach it. */
  get publicUrl() {
    return this.#settings.issuer;
  }

  get pid() {
    return this.#service.pid;
  }

  get stdout() {
    return this.#service.stdout;
  }

  ssoUrl(connection, step) {
    return `${this.issuer}/api/v1/auth/sso/${connection}/${step}`;
  }

  get(path, accessToken) {
    return this.call("GET", path, undefined, accessToken);
  }

  post(path, body, accessToken) {
    return this.call("POST", path, body, accessToken);
  }

  async call(method, path, body, accessToken) {
    const headers = {
      ...(body && { "content-type": "application/json" }),
      ...(accessToken && { authorization: `Bearer ${accessToken}` }),
    };
    const response = await fetch(`${this.issuer}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    return { status: response.status, body: text ? JSON.parse(text) : undefined };
  }
}

export function freshStores() {
  const { TEST_DATABASE_URL, TEST_REDIS_URL } = process.env;
  if (!TEST_DATABASE_URL || !TEST_REDIS_URL) throw new Error("No stores are set: run this through `make interop`");
  const name = `interop_${randomBytes(6).toString("hex")}`;
  execFileSync("psql", ["--no-psqlrc", "--quiet", "--command", `CREATE DATABASE ${name}`, TEST_DATABASE_URL]);
  const database = new URL(TEST_DATABASE_URL);
  database.pathname = name;
  return { database_url: database.href, redis_url: TEST_REDIS_URL, redis_key_prefix: `${name}:` };
}
