import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

import { stringify } from "smol-toml";

import { scratchFolder } from "../tests/interop/support/service.js";
import { expect } from "./agent.js";
import { AT_PROVIDER } from "./provider.js";
import { Server } from "./server.js";
import { REDIS_URL, psql, redis } from "./stores.js";
import { APP, PASSWORD } from "./workloads.js";

export const TARGET = resolve(process.env.CARGO_TARGET_DIR ?? join(import.meta.dirname, "../target"));
export const BINARY = join(TARGET, "release/vestibule");
const DECLARED_AT_ONCE = 1000;

export const bareHash = (count) => execFileSync(join(TARGET, "release/examples/bare-hash"), [PASSWORD, count]).toString().trim();

export const EMBEDDED = { database_url: undefined, redis_url: undefined };
const RULES = ["sign_in", "sign_in_address", "refresh", "sso_start", "writes"];
const GRANT_TYPES = ["authorization_code", "refresh_token", "client_credentials"];
const CLIENT = { id: APP.id, secret: APP.secret, redirect_uris: [APP.redirectUri], grant_types: GRANT_TYPES };
/** RS256 ID tokens and rate limits, which are set too high to refuse anything. */
export const DEFAULTS = { clients: [CLIENT], rate_limits: Object.fromEntries(RULES.map((rule) => [rule, { limit: 1_000_000 }])) };

function customers(provider, from, to) {
  const numbers = Array.from({ length: to - from }, (_, index) => from + index);
  const { issuer, certificateFile } = provider;
  const protocols = [
    { kind: "oidc", issuer, client_id: AT_PROVIDER.id, client_secret: AT_PROVIDER.secret },
    { kind: "saml", idp_entity_id: issuer, sso_url: `${issuer}/saml`, certificate_file: certificateFile },
  ];
  return {
    tenants: numbers.map((n) => ({ id: `t${n}`, domains: [`t${n}.example`] })),
    connections: numbers.map((n) => ({ id: `c${n}`, tenant: `t${n}`, ...protocols[n % 2] })),
  };
}

export class Vestibule extends Server {
  readyPath = "/readyz";
  authorizePath = "/oauth2/authorize";
  tokenPath = "/oauth2/token";
  connectionHint = "connection";
  #folder = scratchFolder("vestibule");
  #file = join(this.#folder, "vestibule.toml");

  async start(provider, population, changes = {}) {
    await this.reserve();
    redis("flushall");
    const settings = {
      listen: `127.0.0.1:${this.port}`,
      database_url: this.database.href,
      redis_url: REDIS_URL,
      master_key: randomBytes(32).toString("base64"),
      rate_limits: { enabled: false },
      // Nothing listens there, so the check of a customer's domain asks no real resolver.
      dns: { resolver: "127.0.0.1:9" },
      outbound: { allowed_ranges: ["127.0.0.1"] },
      passwords: { argon2: { memory_kib: 7168, iterations: 5, parallelism: 1 } },
      clients: [{ ...CLIENT, id_token_alg: "ES256" }],
      ...changes,
    };
    if (population.seed) {
      await this.#addCustomers(settings, provider, population.tenants);
      population.seed(this.database, provider.issuer, bareHash(1));
      await this.#startWith(settings);
    } else {
      await this.#startWith({ ...settings, ...customers(provider, 0, population.tenants) });
      this.#importUsers(population.passwordUsers);
    }
    return this;
  }

  #startWith(settings) {
    writeFileSync(this.#file, stringify(settings));
    return this.restart();
  }

  /** Connections are sealed, so the server must write them. They then stand as if the API had made them. */
  async #addCustomers(settings, provider, count) {
    for (let from = 0; from < count; from += DECLARED_AT_ONCE) {
      await this.#startWith({ ...settings, ...customers(provider, from, Math.min(count, from + DECLARED_AT_ONCE)) });
      const tables = ["tenants", "tenant_domains", "connections"];
      psql(this.database, tables.map((table) => `UPDATE ${table} SET declared = FALSE WHERE declared; ANALYZE ${table}`).join(";"));
    }
  }

  #importUsers(emails) {
    const [file, hash] = [join(this.#folder, "users.csv"), bareHash(1)];
    writeFileSync(file, ["email,password_hash", ...emails.map((email) => `${email},"${hash}"`)].join("\n"));
    this.run("users", "import", file);
  }

  run(...command) {
    execFileSync(BINARY, [...command, "--config", this.#file], { cwd: this.#folder, stdio: "pipe" });
  }

  command() {
    return [this.#folder, BINARY, ["serve", "--config", this.#file], {}];
  }

  askToSignIn(email) {
    return this.agent.json("POST", "/api/v1/auth/login", { email, password: PASSWORD });
  }

  async signIn(email) {
    return JSON.parse(expect(await this.askToSignIn(email), 200).text);
  }

  async refresh(refreshToken) {
    return JSON.parse(expect(await this.agent.json("POST", "/api/v1/auth/refresh", { refreshToken }), 200).text);
  }
}
