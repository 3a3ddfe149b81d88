// `make bench`: runs the named parts, or all of them. docs/performance.md explains each.
import { mkdirSync, mkdtempSync, readFileSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

import { bulkWork, declaredStart } from "./bulk.js";
import { floors } from "./floor.js";
import { importRows } from "./import.js";
import { Keycloak } from "./keycloak.js";
import { percentile } from "./load.js";
import { BEST_ONCE_LEVEL, MEDIAN, measure } from "./measure.js";
import { Population, SeededPopulation } from "./population.js";
import { Provider } from "./provider.js";
import { ONE_SIGN_IN, refusals } from "./refusals.js";
import { TABLES, chart } from "./report.js";
import { flood, soak } from "./stress.js";
import { DEFAULTS, EMBEDDED, TARGET, Vestibule, bareHash } from "./vestibule.js";
import { COMPARED } from "./workloads.js";

const OUTPUT = join(TARGET, "bench");

const scratch = mkdtempSync(join(tmpdir(), "vestibule-bench-"));
process.env.TMPDIR = scratch;
process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
const provider = await new Provider().start();

async function ours(population, seconds, settings, options) {
  const server = await new Vestibule().start(provider, population, settings);
  return measure(server, provider, population, { method: MEDIAN, seconds, restarts: 5, ...options });
}

async function theirs(population, seconds) {
  const server = await new Keycloak().start(provider, population);
  return measure(server, provider, population, { method: BEST_ONCE_LEVEL, seconds, restarts: 1, chosen: COMPARED });
}

async function stressed(by, settings) {
  const population = new Population();
  const server = await new Vestibule().start(provider, population, settings);
  return by(server, provider, population).finally(() => server.remove());
}

/** It has one thread and an idle machine, so its time is processor time. */
function timeBareHash() {
  const [count, start] = [40, performance.now()];
  bareHash(count);
  return (performance.now() - start) / count;
}

const PARTS = {
  compare: async () => ({
    keycloak: await theirs(new Population(), 6),
    vestibule: await ours(new Population(), 3, {}, { chosen: COMPARED }),
    floor: await floors(2),
    bareHash: percentile(Array.from({ length: 3 }, timeBareHash), 0.5),
  }),
  variants: async () => ({
    lone: await ours(new Population(), 1, {}, { clients: 1 }),
    defaults: await ours(new Population(), 1, DEFAULTS),
    embedded: await ours(new Population(), 1, EMBEDDED),
  }),
  scale: async () => ({
    small: await ours(new SeededPopulation(100, 10_000), 3),
    large: await ours(new SeededPopulation(10_000, 1_000_000), 3),
  }),
  bulk: async () => ({ ...(await bulkWork(provider)), starts: await declaredStart(provider) }),
  flood: () => stressed(flood),
  soak: () => stressed(soak),
  refusals: () => stressed(refusals, ONE_SIGN_IN),
  import: () => [100_000, 1_000_000].map(importRows),
};

try {
  const asked = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
  if (!asked.every((part) => part in PARTS)) throw new Error(`the parts are ${Object.keys(PARTS).join(", ")}`);
  mkdirSync(OUTPUT, { recursive: true });
  for (const part of asked) {
    const result = await PARTS[part]();
    writeFileSync(join(OUTPUT, `${part}.json`), JSON.stringify(result, null, 2));
    if (part === "compare") writeFileSync(join(OUTPUT, "performance.svg"), chart(result));
    console.log(`\n${TABLES[part](result)}`);
  }
  process.exit(0);
} catch (error) {
  for (const name of readdirSync(scratch).filter((name) => name.endsWith(".log"))) {
    console.error(`--- ${name}\n${readFileSync(join(scratch, name), "utf8").slice(-2000)}`);
  }
  console.error("The run is void:", error);
  process.exit(1);
}
