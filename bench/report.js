// Results as Markdown tables, and the comparison as a chart.
import { COMPARED, WORKLOADS } from "./workloads.js";

const NAMES = Object.keys(WORKLOADS);

const figure = (number) => (number >= 100 ? Math.round(number).toLocaleString("en") : number.toPrecision(number < 1 ? 2 : 3));
const times = (ratio) => `${ratio.toFixed(ratio < 2 ? 2 : 1)}×`;

function table(header, rows) {
  const line = (cells) => `| ${cells.map((cell) => (typeof cell === "number" ? figure(cell) : cell)).join(" | ")} |`;
  return [header, header.map(() => "---"), ...rows].map(line).join("\n");
}

function costs({ keycloak, vestibule, floor, bareHash }) {
  const floors = { ...floor.cpu, "password sign-in": bareHash };
  const perOperation = ([name, { goal }]) => [name, "ms", ...[keycloak, vestibule].map((own) => own.workloads[name].cpu), floors[name], goal];
  return [
    ...Object.entries(COMPARED).map(perOperation),
    ["peak resident memory", "MB", keycloak.peak, vestibule.peak, floor.peak, 15],
    ["restart to ready", "ms", keycloak.restart, vestibule.restart, floor.restart],
  ].map(([name, unit, theirs, ours, least, goal]) => ({ name, unit, theirs, ours, least, goal, ratio: theirs / ours }));
}

function compare(result) {
  const { keycloak, vestibule, bareHash } = result;
  const cost = ({ name, unit, theirs, ours, least, ratio, goal }) => [
    name,
    ...[theirs, ours, least].map((amount) => (amount ? `${figure(amount)} ${unit}` : "")),
    times(ratio),
    goal ? `${goal}×${ratio < goal ? ", missed" : ""}` : "",
  ];
  const detail = (name) => {
    const [theirs, ours] = [keycloak.workloads[name], vestibule.workloads[name]];
    const both = (key) => `${figure(theirs[key])} / ${figure(ours[key])}`;
    return [name, both("perSecond"), both("p50"), both("p99"), ours.own, ours.postgres, ours.redis.toFixed(2), `${theirs.rounds}`];
  };
  const overHash = times(vestibule.workloads["password sign-in"].cpu / bareHash);
  return [
    table(["cost", "Keycloak", "Vestibule", "floor", "ratio", "goal"], costs(result).map(cost)),
    `The bare hash takes ${figure(bareHash)} ms, and our password sign-in ${overHash} that. Redis ended at ${figure(vestibule.redisMemory)} MB.`,
    table(
      ["Keycloak / Vestibule", "per second", "p50, ms", "p99, ms", "our server, ms", "PostgreSQL", "Redis", "Keycloak's rounds"],
      Object.keys(COMPARED).map(detail),
    ),
  ].join("\n\n");
}

function variants({ lone, defaults, embedded }) {
  const row = (name) => [name, lone.workloads[name].cpu, lone.workloads[name].p50, defaults.workloads[name].cpu, embedded.workloads[name].cpu];
  return table(["ms", "one client", "its p50", "RS256 and rate limits", "SQLite, no Redis"], NAMES.map(row));
}

function bulk({ quiet, measured, starts }) {
  const row = ([name, { took, p99, peak }]) => [name, took, `${figure(p99)} (${times(p99 / quiet.p99)})`, `${figure(peak)} (${times(peak / quiet.peak)})`];
  return [
    table(["work", "answered in, ms", "the other's p99, ms", "peak memory, MB"], [["None", "", quiet.p99, quiet.peak], ...Object.entries(measured).map(row)]),
    `A start with 10,000 unchanged declared tenants and connections takes ${figure(starts.postgres)} ms, and ${figure(starts.sqlite)} ms on SQLite.`,
  ].join("\n\n");
}

function scale({ small, large }) {
  const row = (name, read) => [name, read(small), read(large), times(read(large) / read(small))];
  return table(
    ["cost", "100 tenants, 10,000 users", "10,000 tenants, 1,000,000 users", "ratio"],
    [
      ...NAMES.map((name) => row(`${name}, ms`, ({ workloads }) => workloads[name].cpu)),
      row("peak resident memory, MB", ({ peak }) => peak),
      row("restart to ready, ms", ({ restart }) => restart),
    ],
  );
}

function flood({ capacity, lone, quiet, flooded, admitted, refused, peakBefore, peak }) {
  return table(
    ["flood", "measured"],
    [
      ["capacity, password sign-ins a second", capacity],
      ["admitted; their p99", `${admitted.count}; ${figure(admitted.p99)} ms`],
      ["refused with 503; their p99", `${refused.count}; ${figure(refused.p99 ?? 0)} ms`],
      ["refresh p99, quiet and flooded", `${figure(quiet.p99)} and ${figure(flooded.p99)} ms (${times(flooded.p99 / quiet.p99)})`],
      ["peak memory, before and after", `${figure(peakBefore)} and ${figure(peak)} MB`],
      ["p50 of a lone client's refresh", `${figure(lone.p50)} ms`],
    ],
  );
}

function soak(samples) {
  const row = (name, key) => [name, ...samples.map((sample) => sample[key])];
  const minutes = samples.map((_, index) => `${index + 1}`);
  return table(["minute", ...minutes], [row("SAML sign-ins", "signIns"), row("server, MB", "own"), row("Redis, MB", "redis")]);
}

const refusals = (slowest) => table(["refused", "slowest, ms"], Object.entries(slowest));
const imports = (sizes) => table(["rows", "seconds", "peak memory, MB"], sizes.map(Object.values));

export const TABLES = { compare, variants, scale, bulk, flood, soak, refusals, import: imports };

/** Our cost as a share of Keycloak's. */
export function chart(result) {
  const [left, width, step] = [180, 420, 40];
  const bars = costs(result).map(({ name, unit, theirs, ours, ratio }, index) => {
    const top = 44 + index * step;
    const bar = (y, length, colour, label) =>
      `<rect x="${left}" y="${y}" width="${length.toFixed(1)}" height="14" fill="${colour}"/>` +
      `<text x="${(left + length + 6).toFixed(1)}" y="${y + 12}">${label}</text>`;
    return (
      `<text x="${left - 10}" y="${top + 20}" text-anchor="end">${name}</text>` +
      bar(top, width, "#b9bec7", `${figure(theirs)} ${unit}`) +
      bar(top + 16, width / ratio, "#2f4fd8", `${figure(ours)} ${unit} (${times(ratio)} less)`)
    );
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 690 ${50 + bars.length * step}" font-family="sans-serif" font-size="13">
<rect width="100%" height="100%" fill="white"/>
<text x="16" y="24" font-weight="bold">CPU per operation, memory and start: Keycloak (grey) and Vestibule (blue)</text>
${bars.join("\n")}
</svg>
`;
}
