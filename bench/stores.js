// The PostgreSQL and Redis that scripts/with-stores.sh has started.
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";

export const { TEST_DATABASE_URL: POSTGRES_URL, TEST_REDIS_URL: REDIS_URL } = process.env;
if (!POSTGRES_URL || !REDIS_URL) throw new Error("No stores are set: run this through `make bench`");

export const psql = (url, command) => execFileSync("psql", ["-XqAt", "-c", command, url], { encoding: "utf8" }).trim();
export const redis = (...command) => execFileSync("redis-cli", ["-u", REDIS_URL, ...command], { encoding: "utf8" });
export const redisFact = (name) => redis("info").match(new RegExp(`${name}:(.*)`))[1].trim();

if (psql(POSTGRES_URL, "SHOW fsync") !== "on") throw new Error("PostgreSQL must sync its commits");

export const STORE_PIDS = {
  postgres: parseInt(psql(POSTGRES_URL, "SELECT pg_read_file('postmaster.pid')")),
  redis: Number(redisFact("process_id")),
};

export function createDatabase() {
  const url = new URL(POSTGRES_URL);
  url.pathname = `bench_${randomBytes(6).toString("hex")}`;
  psql(POSTGRES_URL, `CREATE DATABASE ${url.pathname.slice(1)}`);
  return url;
}

/** So that its vacuuming is not charged to whoever is measured next. */
export function dropDatabase(url) {
  psql(POSTGRES_URL, `DROP DATABASE ${url.pathname.slice(1)} WITH (FORCE)`);
}
