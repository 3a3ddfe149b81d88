import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";

import { logIn } from "./support/accounts.js";
import { Broker } from "./support/broker.js";
import { CACHE } from "./support/cache.js";
import { listen } from "./support/loopback.js";
import { ALICE } from "./support/people.js";

test("spans go out by OTLP, under the answer's trace ID or the caller's, and with no secret", async (t) => {
  const [broker, collector, bodies] = [await Broker.create(t), await listen(t), []];
  collector.server.on("request", async (request, response) => {
    if (request.url === "/v1/traces") bodies.push(await buffer(request));
    response.end();
  });
  await broker.start({ otlp: { url: collector.url } });
  const { traceId } = (await logIn(broker, ALICE)).body;
  const [trace, parent] = ["ab".repeat(16), "cd".repeat(8)];
  await fetch(`${broker.issuer}/healthz`, { headers: { traceparent: `00-${trace}-${parent}-01` } });
  process.kill(broker.pid, "SIGINT");
  await broker.ended;

  // Joined messages of this protocol are one message.
  const input = Buffer.concat(bodies);
  const spans = JSON.parse(execFileSync(join(CACHE, "venv/bin/python"), [join(import.meta.dirname, "peers/otlp_spans.py")], { input }));
  const login = spans.find(({ name }) => name === "POST /api/v1/auth/login");
  assert.equal(login?.trace, traceId, JSON.stringify(spans));
  assert.ok(spans.some(({ name, parent }) => name.includes("PasswordHasher") && parent === login.id));
  assert.equal(spans.find((span) => span.trace === trace).parent, parent);
  assert.ok(!input.includes(ALICE.password) && !input.includes(ALICE.email));
});
