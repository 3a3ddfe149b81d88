// Driving one operation for a while, and what that cost. An operation that throws ends the run.
import { setTimeout } from "node:timers/promises";

import { STORE_PIDS } from "./stores.js";
import { cpuTime } from "./usage.js";

/** Longer than any server puts a write off, so that the work is charged to the round that caused it. */
const SETTLING_MS = 300;

export function percentile(values, share) {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];
}

/** Each client starts its next operation when its last has ended. Gives their latencies. */
export async function drive(clients, goesOn, operation) {
  const latencies = [];
  let started = 0;
  const client = async (_, number) => {
    while (goesOn(started++)) {
      const start = performance.now();
      await operation(number);
      latencies.push(performance.now() - start);
    }
  };
  await Promise.all(Array.from({ length: clients }, client));
  return latencies;
}

export async function round(server, { clients, operation }, seconds) {
  const used = () => [server.pid, STORE_PIDS.postgres, STORE_PIDS.redis].map(cpuTime);
  const [before, start] = [used(), performance.now()];
  const latencies = await drive(clients, () => performance.now() - start < seconds * 1000, operation);
  const perSecond = (latencies.length * 1000) / (performance.now() - start);
  await setTimeout(SETTLING_MS);
  const [own, postgres, redis] = used().map((after, index) => (after - before[index]) / latencies.length);
  const [p50, p99] = [0.5, 0.99].map((share) => percentile(latencies, share));
  return { cpu: own + postgres + redis, own, postgres, redis, perSecond, p50, p99, count: latencies.length };
}
