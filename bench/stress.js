// What only we are put through: a flood of password sign-ins, and a long run.
import { setTimeout } from "node:timers/promises";

import { expect } from "./agent.js";
import { drive, percentile, round } from "./load.js";
import { STORE_PIDS } from "./stores.js";
import { memory } from "./usage.js";
import { WORKLOADS } from "./workloads.js";

const FLOOD = { times: 10, seconds: 15 };
const SOAK = { minutes: 10, signIns: 100_000 };

/** At a fixed rate, however slowly they are answered. Gives the latencies by status. */
async function arrive(server, population, perSecond, seconds) {
  const [start, attempts, latencies] = [performance.now(), [], { 200: [], 503: [] }];
  const attempt = async () => {
    const sent = performance.now();
    const { status } = expect(await server.askToSignIn(population.next("password").email), 200, 503);
    latencies[status].push(performance.now() - sent);
  };
  while (attempts.length < perSecond * seconds) {
    const due = ((performance.now() - start) / 1000) * perSecond;
    while (attempts.length < due) attempts.push(attempt());
    await setTimeout(2);
  }
  await Promise.all(attempts);
  return latencies;
}

export async function flood(server, provider, population) {
  const prepare = (name) => WORKLOADS[name].prepare(server, provider, population);
  const refresh = await prepare("refresh, JSON API");
  const capacity = (await round(server, await prepare("password sign-in"), 3)).perSecond;
  const lone = await round(server, { ...refresh, clients: 1 }, 2);
  const [quiet, peakBefore] = [await round(server, refresh, 5), memory(server.pid, "VmHWM")];
  const [answers, flooded] = await Promise.all([
    arrive(server, population, capacity * FLOOD.times, FLOOD.seconds),
    round(server, refresh, FLOOD.seconds),
  ]);
  const [admitted, refused] = [200, 503].map((status) => ({ count: answers[status].length, p99: percentile(answers[status], 0.99) }));
  return { capacity, lone, quiet, flooded, admitted, refused, peakBefore, peak: memory(server.pid, "VmHWM") };
}

/** SAML sign-ins, until both the time and the count are reached. Gives the memory after each minute. */
export async function soak(server, provider, population) {
  const { clients, operation } = await WORKLOADS["SAML sign-in"].prepare(server, provider, population);
  const samples = [];
  for (let signIns = 0; samples.length < SOAK.minutes || signIns < SOAK.signIns; ) {
    const end = performance.now() + 60_000;
    signIns += (await drive(clients, () => performance.now() < end, operation)).length;
    samples.push({ signIns, own: memory(server.pid, "VmRSS"), redis: memory(STORE_PIDS.redis, "VmRSS") });
  }
  return samples;
}
