// All workloads on one server.
import { percentile, round } from "./load.js";
import { STORE_PIDS } from "./stores.js";
import { memory } from "./usage.js";
import { WORKLOADS } from "./workloads.js";

const [MOST_ROUNDS, LEVEL_ROUNDS, LEAST_GAIN] = [30, 3, 0.03];

const cheapest = (rounds) => rounds.toSorted((a, b) => a.cpu - b.cpu);

/** For us: the median of three rounds after a warm-up. */
export const MEDIAN = {
  isDone: (rounds) => rounds.length === 4,
  pick: (rounds) => cheapest(rounds.slice(1))[1],
};

/** For a virtual machine that gets faster as it runs: its best round, once three in a row have gained under 3%. */
export const BEST_ONCE_LEVEL = {
  isDone(rounds) {
    if (rounds.length <= LEVEL_ROUNDS) return false;
    const [earlier, latest] = [rounds.slice(0, -LEVEL_ROUNDS), rounds.slice(-LEVEL_ROUNDS)].map((some) => cheapest(some)[0].cpu);
    const isLevel = latest > earlier * (1 - LEAST_GAIN);
    if (!isLevel && rounds.length === MOST_ROUNDS) throw new Error("a workload did not level off");
    return isLevel;
  },
  pick: (rounds) => cheapest(rounds)[0],
};

/** The workloads take turns, round by round, since each also warms the others' code. The server is removed afterwards. */
export async function measure(server, provider, population, { method, seconds, restarts, chosen = WORKLOADS, clients }) {
  const runs = [];
  for (const [name, { prepare }] of Object.entries(chosen)) {
    runs.push({ name, workload: { ...(await prepare(server, provider, population)), ...(clients && { clients }) }, rounds: [] });
  }
  for (let open = runs; open.length > 0; open = open.filter(({ rounds }) => !method.isDone(rounds))) {
    for (const { workload, rounds } of open) rounds.push(await round(server, workload, seconds));
    console.error(server.constructor.name, open.map(({ name, rounds }) => `${name} ${rounds.at(-1).cpu.toFixed(3)}`).join("; "));
  }
  const workloads = Object.fromEntries(runs.map(({ name, rounds }) => [name, { ...method.pick(rounds), rounds: rounds.length }]));
  const [peak, redisMemory, starts] = [memory(server.pid, "VmHWM"), memory(STORE_PIDS.redis, "VmRSS"), []];
  while (starts.length < restarts) starts.push(await server.restart());
  await server.remove();
  return { workloads, peak, redisMemory, restart: percentile(starts, 0.5) };
}
