import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";

import { signUp } from "./support/accounts.js";
import { bodyOf } from "./support/answers.js";
import { Broker } from "./support/broker.js";
import { CACHE } from "./support/cache.js";
import { ACME, ALICE } from "./support/people.js";

test("scim2-tester finds no error and no deviation", async (t) => {
  const broker = await Broker.create(t);
  await broker.start({ tenants: [ACME] });
  const { accessToken } = await signUp(broker, ALICE);
  broker.grant(ALICE, "admin");
  const { rawKey } = bodyOf(await broker.post("/api-keys", { tenantId: "acme", name: "Sync", scopes: ["scim"] }, accessToken), 201);

  const args = [join(import.meta.dirname, "peers/scim_tester.py"), `${broker.issuer}/scim/v2/acme`, rawKey];
  const results = JSON.parse((await promisify(execFile)(join(CACHE, "venv/bin/python"), args)).stdout);
  assert.deepEqual(results.filter(({ status }) => status !== "SUCCESS"), []);
  assert.ok(results.some(({ check }) => check === "check_replace_attribute"));
  t.diagnostic(`${results.length} checks`);
});
