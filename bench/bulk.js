// One large customer's bulk work, while another tenant's users refresh.
import { writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";

import { Agent, expect } from "./agent.js";
import { drive, percentile } from "./load.js";
import { Population, SeededPopulation } from "./population.js";
import { psql } from "./stores.js";
import { memory } from "./usage.js";
import { EMBEDDED, Vestibule } from "./vestibule.js";

const [USERS, MEMBERS, NEIGHBOURS, LEAST_MS] = [100_000, 50_000, 8, 3000];

/** The tenant t0 gets a directory that knows all its users, a role that they all hold, and a webhook with a backlog. */
function seed(database, webhook) {
  const ofT0 = "FROM memberships WHERE tenant_id = 't0'";
  const statements = [
    `INSERT INTO scim_resources (tenant_id, id, kind, user_id, name, document, created_at, updated_at)
       SELECT 't0', user_id, 'User', user_id, user_id, json_build_object('userName', user_id), now(), now() ${ofT0}`,
    `INSERT INTO role_assignments (user_id, role_id, tenant_id) SELECT user_id, (SELECT id FROM roles WHERE identifier = 'staff'), 't0' ${ofT0}`,
    `INSERT INTO outbox_events (id, type, data, trace_id, occurred_at) SELECT user_id, 'x', '{}', '', now() ${ofT0}`,
    `INSERT INTO deliveries (receiver_id, event_id, state, attempts, queued_at, due_at)
       SELECT '${webhook}', user_id, 'pending', 0, now(), now() + '1 day' ${ofT0}`,
    "ANALYZE",
  ];
  psql(database, statements.join(";"));
}

async function casesOn(server) {
  const callAs = (token) => async (method, path, body) => {
    const text = typeof body === "string" ? body : JSON.stringify(body);
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    return expect(await server.agent.send(method, path, headers, text), 200, 201, 204).text;
  };
  server.run("admin", "grant", "--email", "u0@t0.example", "--role", "superadmin");
  const admin = callAs((await server.signIn("u0@t0.example")).accessToken);
  const create = async (path, body) => JSON.parse(await admin("POST", `/api/v1${path}`, body));
  const scim = callAs((await create("/api-keys", { tenantId: "t0", name: "Sync", scopes: ["scim"] })).rawKey);
  await create("/admin/roles", { identifier: "staff" });
  const webhook = await create("/admin/webhooks", { url: "http://127.0.0.1:9/", types: ["identity.tenant.*"] });
  seed(server.database, webhook.id);
  // The server has closed the idle connections meanwhile.
  server.agent = new Agent(server.port);

  const { id } = JSON.parse(await scim("POST", "/scim/v2/t0/Groups", { displayName: "All" }));
  await admin("PATCH", `/api/v1/admin/tenants/t0/groups/${id}`, { roles: ["staff"] });
  const idOf = (n) => (2 * n + 2).toString(16).padStart(32, "0").replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
  const member = (n) => ({ value: idOf(n), display: `User ${n}`, $ref: `${server.agent.origin}/scim/v2/t0/Users/${idOf(n)}` });
  const whole = JSON.stringify({ displayName: "All", members: Array.from({ length: MEMBERS }, (_, n) => member(n)) });
  const group = `/scim/v2/t0/Groups/${id}`;
  return {
    "Fill a group that gives a role with 50,000": () => scim("PUT", group, whole),
    "Remove one of its members": () => scim("PATCH", group, { Operations: [{ op: "remove", path: `members[value eq "${idOf(7)}"]` }] }),
    "List 100,000 SCIM users": async () => {
      for (let start = 1; start <= USERS; start += 200) await scim("GET", `/scim/v2/t0/Users?count=200&startIndex=${start}&excludedAttributes=groups`);
    },
    "Delete that group": () => scim("DELETE", group),
    "Delete a role with 100,000 holders": () => admin("DELETE", "/api/v1/admin/roles/staff"),
    "Switch off a webhook with 100,000 waiting": () => admin("PATCH", `/api/v1/admin/webhooks/${webhook.id}`, { enabled: false }),
    "Switch off a connection with 150,000 sessions": () => admin("PATCH", "/api/v1/admin/connections/c0", { enabled: false }),
  };
}

export async function bulkWork(provider) {
  const server = await new Vestibule().start(provider, new SeededPopulation(2, 2 * USERS));
  const [cases, tokens] = [await casesOn(server), Array.from({ length: NEIGHBOURS }, (_, n) => `session${2 * n + 1}`)];
  const refresh = async (client) => (tokens[client] = (await server.refresh(tokens[client])).refreshToken);

  /** It goes on for a while after the answer, when rows are being cleared. */
  async function beside(work) {
    writeFileSync(`/proc/${server.pid}/clear_refs`, "5");
    let [isOver, took] = [false, 0];
    const timed = async (start) => {
      await work();
      took = performance.now() - start;
      await setTimeout(Math.max(0, LEAST_MS - took));
    };
    const [latencies] = await Promise.all([drive(NEIGHBOURS, () => !isOver, refresh), timed(performance.now()).finally(() => (isOver = true))]);
    return { took, p99: percentile(latencies, 0.99), peak: memory(server.pid, "VmHWM") };
  }

  await beside(() => {});
  const [quiet, measured] = [await beside(() => {}), {}];
  for (const [name, work] of Object.entries(cases)) measured[name] = await beside(work);
  await server.remove();
  return { quiet, measured };
}

/** Milliseconds to start with 10,000 declared tenants and connections, none of them changed. */
export async function declaredStart(provider) {
  const on = async (settings) => {
    const server = await new Vestibule().start(provider, Object.assign(new Population(), { tenants: 10_000 }), settings);
    return server.restart().finally(() => server.remove());
  };
  return { postgres: await on({}), sqlite: await on(EMBEDDED) };
}
