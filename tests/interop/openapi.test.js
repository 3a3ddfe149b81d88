import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { promisify } from "node:util";

import { compileApp, installClient } from "./peers/typescript-client.js";
import { createAccount } from "./support/accounts.js";
import { Broker } from "./support/broker.js";
import { CACHE } from "./support/cache.js";
import { DANA } from "./support/people.js";
import { scratchFolder } from "./support/service.js";

// The compiler fails on an `@ts-expect-error` whose next line is accepted.
const PROVISION = `
import { dataOf, type Schemas, type Vestibule } from "@vestibule/client";

export async function provision({ api }: Vestibule) {
  const tenant = await dataOf(api.POST("/admin/tenants", { body: { id: "acme", name: "Acme", mfa: "required" } }));
  const okta: Schemas["NewConnection"] = {
    id: "acme-okta", tenantId: tenant.id, kind: "okta", domain: "acme.okta.example", clientId: "app", clientSecret: "hush",
    mapping: { groups: "teams" }, roles: { staff: ["user"] },
  };
  const connection = await dataOf(api.POST("/admin/connections", { body: okta }));
  const shop: Schemas["NewClient"] = { id: "shop", redirectUris: ["https://shop.example/in"], grantTypes: ["authorization_code"] };
  const client = await dataOf(api.POST("/admin/clients", { body: shop }));
  return [tenant.mfa, connection.mapping?.groups, client.redirectUris?.[0], client.secret?.length];
}

// @ts-expect-error
export const withoutId: Schemas["NewTenant"] = { name: "Acme" };
// @ts-expect-error
export const unknownKind: Schemas["NewConnection"] = { id: "a", kind: "octa" };
// @ts-expect-error
export const misspelt: Schemas["NewClient"] = { id: "a", redirectUri: [] };
`;

async function validate(document) {
  const file = join(scratchFolder("openapi"), "openapi.json");
  await writeFile(file, JSON.stringify(document));
  await promisify(execFile)(join(CACHE, "venv/bin/openapi-spec-validator"), [file]);
}

test("the OpenAPI document", async (t) => {
  const broker = await Broker.create(t);
  await broker.start({ mfa: { policy: "off" }, api: { strict: true } });

  await t.test("passes openapi-spec-validator, which refuses a repeated operation ID", async () => {
    const document = await (await fetch(`${broker.issuer}/api/v1/openapi.json`)).json();
    await validate(document);
    document.paths["/healthz"].get.operationId = document.paths["/readyz"].get.operationId;
    await assert.rejects(validate(document), (error) => /not unique/.test(error.stdout));
  });

  await t.test("gives a client that creates a tenant, a connection and a client with typed fields", async () => {
    const { folder, library } = await installClient();
    const { provision } = await import(pathToFileURL(await compileApp(folder, PROVISION)));
    await createAccount(broker, DANA);
    broker.grant(DANA, "superadmin");
    const client = new library.Vestibule({ issuer: broker.issuer });
    await client.signIn({ email: DANA.email, password: DANA.password });
    assert.deepEqual(await provision(client), ["required", "teams", "https://shop.example/in", 43]);
  });
});
