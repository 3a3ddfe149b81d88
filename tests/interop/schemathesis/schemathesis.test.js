// `make fuzz-api`: requests that Schemathesis makes up from our OpenAPI document.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { networkInterfaces } from "node:os";
import { join } from "node:path";
import { test } from "node:test";

import { prepareDns } from "../peers/dnsmasq.js";
import { createAccount, logIn } from "../support/accounts.js";
import { bodyOf } from "../support/answers.js";
import { Broker } from "../support/broker.js";
import { CACHE } from "../support/cache.js";
import { ACME, ALICE } from "../support/people.js";
import { scratchFolder } from "../support/service.js";

const CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance";
/** Among the others, these would end or weaken the administrator's session, and leave the rest to answer 401. */
const ENDING_THE_SESSION = "/logout$|/deactivate$|/sessions|/me/password$|/me/mfa/enroll$|/admin/users/.id.|/members/.user.$";
const { SEED = "1", EXAMPLES = "30" } = process.env;

assert.deepEqual(Object.keys(networkInterfaces()), ["lo"], "the broker would fetch made-up URLs: run this through `make fuzz-api`");

async function administered(t) {
  const [broker, dns] = [await Broker.create(t), await prepareDns(t)];
  await dns.publish("unused.example", "nothing");
  await broker.start({
    tenants: [ACME],
    clients: [{ id: "app", secret: "0123456789abcdef0123456789abcdef", redirect_uris: ["https://app.example/back"] }],
    dns: { resolver: dns.address },
    tokens: { lifetime: "1h" },
    mfa: { recent_sign_in: "1h" },
    passwords: { argon2: { memory_kib: 64 } },
  });
  await createAccount(broker, ALICE);
  broker.grant(ALICE, "superadmin");
  return { broker, accessToken: bodyOf(await logIn(broker, ALICE)).accessToken };
}

async function assertNothingIsFound({ broker, accessToken }, selection) {
  const [document, authorization] = [`${broker.issuer}/api/v1/openapi.json`, `Authorization: Bearer ${accessToken}`];
  const options = ["--checks", CHECKS, "--seed", SEED, "--max-examples", EXAMPLES, "--continue-on-failure", "--header", authorization];
  const cwd = scratchFolder("schemathesis");
  // With made-up values for these, most requests would get no further than a 404.
  writeFileSync(join(cwd, "schemathesis.toml"), '[parameters]\n"path.tenant" = "acme"\n"path.resource" = "Users"\n');
  const args = ["run", document, ...options, ...selection];
  const run = spawn(join(CACHE, "venv-schemathesis/bin/st"), args, { cwd, stdio: ["ignore", "inherit", "inherit"] });
  assert.deepEqual(await once(run, "exit"), [0, null]);
}

test("an administrator's made-up requests get documented answers and no 5xx", async (t) => {
  const installation = await administered(t);
  await assertNothingIsFound(installation, ["--exclude-path-regex", ENDING_THE_SESSION]);
  bodyOf(await installation.broker.get("/admin/users", installation.accessToken));
});

test("so do those that may end a session", async (t) => {
  const { paths } = bodyOf(await (await administered(t)).broker.get("/openapi.json"));
  for (const path of Object.keys(paths).filter((path) => new RegExp(ENDING_THE_SESSION).test(path))) {
    await t.test(path, async (t) => assertNothingIsFound(await administered(t), ["--include-path", path]));
  }
});

test("so do a directory's", async (t) => {
  const { broker, accessToken } = await administered(t);
  const { rawKey } = bodyOf(await broker.post("/api-keys", { tenantId: "acme", name: "Sync", scopes: ["scim"] }, accessToken), 201);
  await assertNothingIsFound({ broker, accessToken: rawKey }, ["--include-tag", "scim"]);
});
