import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";

import { prepareDns } from "./peers/dnsmasq.js";
import { connectKeycloakSaml } from "./peers/keycloak.js";
import { logIn } from "./support/accounts.js";
import { Broker } from "./support/broker.js";
import { launchBrowser, submit } from "./support/browser.js";
import { fact, fillIn } from "./support/console.js";
import { enterAddress, follow, press, signInByPassword } from "./support/hosted.js";
import { inspect } from "./support/inspection.js";
import { freePort } from "./support/loopback.js";
import { findLink, mailedLink } from "./support/mailbox.js";
import { ALICE, BOB, DANA } from "./support/people.js";
import { poll } from "./support/poll.js";
import { Service, scratchFolder } from "./support/service.js";

const EXAMPLE_APP = join(import.meta.dirname, "../../examples/demo/app/server.js");
const WIZARD = "Set up single sign-on for Acme";

test("from an empty data folder to an employee's sign-in through Keycloak", async (t) => {
  const [broker, dns, browser] = [await Broker.create(t), await prepareDns(t), await launchBrowser(t)];
  const embeddedStores = { database_url: undefined, redis_url: undefined, redis_key_prefix: undefined };
  await broker.start({ ...embeddedStores, dns: { resolver: dns.address }, outbound: { allowed_ranges: ["127.0.0.1"] } });
  const [operator, customer, employee] = [await browser.newPage(), await browser.newPage(), await browser.newPage()];
  const app = `http://127.0.0.1:${await freePort()}`;
  const transient = { saml_name_id_format: "transient", saml_force_name_id_format: "true" };
  const keycloak = await connectKeycloakSaml(t, broker, "acme-sso", transient);

  await t.test("the operator adds the application and a tenant, and makes a set-up link", async () => {
    await operator.goto(await poll("the set-up link on stdout", () => findLink(broker.stdout, broker, "/setup")));
    await submit(operator, { "#email": DANA.email, "#password": DANA.password });
    await operator.getByRole("link").click();
    await signInByPassword(operator, DANA);
    await follow(operator, "Clients");
    await fillIn(operator, { id: "ledger", name: "Ledger", redirectUris: `${app}/callback` }, "Add client");
    await inspect(operator, "console-client-secret", "credentials");
    const secret = await fact(operator, "Secret, shown only now");
    const env = { BASE_URL: app, ISSUER: broker.issuer, CLIENT_ID: "ledger", CLIENT_SECRET: secret };
    const service = new Service(scratchFolder("ledger"), process.execPath, [EXAMPLE_APP], env);
    t.after(() => service.stop());
    await service.waitUntilServing(app);

    await follow(operator, "Tenants");
    await fillIn(operator, { id: "acme", name: "Acme" }, "Add tenant");
    await press(operator, "Make a set-up link");
    await inspect(operator, "console-link", "Set-up link");
    await customer.goto(await fact(operator, "Link"));
  });

  await t.test("the customer connects Keycloak, and each mistake says how to mend it", async () => {
    await inspect(customer, "wizard-vendor", WIZARD);
    await press(customer, "Keycloak (SAML)");
    assert.equal(await fact(customer, "Client ID"), (await keycloak.realm.ownClient()).clientId);
    const buffer = Buffer.from(await (await fetch(keycloak.settings.metadata_url)).arrayBuffer());
    await customer.getByLabel("Or upload the metadata").setInputFiles({ name: "idp.xml", mimeType: "text/xml", buffer });
    await press(customer, "Save values");

    await fillIn(customer, { domain: "acme.example" }, "Add domain");
    const [name, value] = [await fact(customer, "Record name"), await fact(customer, "Record value")];
    await dns.publish(name, "mistyped");
    await press(customer, "Check DNS");
    assert.match(await customer.getByRole("alert").innerText(), new RegExp(`${value}, and found .mistyped`));
    await inspect(customer, "wizard-domain", WIZARD);
    await dns.publish(name, value);
    await press(customer, "Check DNS");

    await press(customer, "Run a test sign-in");
    await keycloak.logIn(customer, ALICE);
    assert.match(await fact(customer, "What to change"), /persistent/);
    assert.equal(await customer.getByRole("button", { name: "Switch on" }).count(), 0);
    await inspect(customer, "wizard-failed", WIZARD);
    await keycloak.realm.updateClient({ saml_name_id_format: "persistent" });
    await press(customer, "Run a test sign-in");
    await customer.getByText("The test passed.").waitFor();
    assert.equal(await fact(customer, "E-mail address"), ALICE.email);
    await inspect(customer, "wizard-passed", WIZARD);
    await press(customer, "Make a SCIM token");
    await inspect(customer, "wizard-token", "token");
    await follow(customer, "Go on");
    await press(customer, "Switch on");
    await inspect(customer, "wizard-done", "Single sign-on is on");
  });

  await t.test("an employee signs in to the example application", async () => {
    await employee.goto(app);
    await press(employee, "Sign in");
    await enterAddress(employee, ALICE);
    await keycloak.logIn(employee, ALICE);
    await employee.getByRole("button", { name: "Approve a payment" }).waitFor();
    assert.ok((await employee.locator("body").innerText()).includes(ALICE.email));
  });

  await t.test("every screen of the console passes axe-core", async () => {
    const visit = async (name, heading, ...links) => {
      for (const link of links) await follow(operator, link);
      await inspect(operator, `console-${name}`, heading);
    };
    await visit("overview", "Overview", "Overview");
    assert.match(await operator.locator("figcaption").innerText(), /acme-sso\s+1 signed in\s+0 failed/);
    await visit("users", "Users", "Users");
    await visit("user", ALICE.email, ALICE.email);
    await visit("sessions", "Sessions", "Sessions");
    await visit("tenants", "Tenants", "Tenants");
    await follow(operator, "acme");
    await fillIn(operator, { email: "guest@home.example" }, "Invite");
    await operator.getByRole("status").waitFor();
    await fillIn(operator, { color: "#0b6b57" }, "Save settings");
    await visit("tenant", "Acme", "Tenants", "acme");
    await follow(operator, "Groups");
    await fillIn(operator, { name: "Finance" }, "Add group");
    await visit("group", "Finance", "Finance");
    await visit("groups", "Groups of acme", "Tenants", "acme", "Groups");
    await visit("connections", "Connections", "Connections");
    await visit("new-connection", "Add a connection", "okta");
    await visit("connection", "Acme", "Connections", "acme-sso");
    await visit("clients", "Clients", "Clients");
    await visit("client", "Ledger", "ledger");
    await press(operator, "Save settings");
    await operator.getByRole("status").waitFor();
    await follow(operator, "API keys");
    await fillIn(operator, { name: "Nightly sync", tenantId: "acme", scopes: "user:read\nscim" }, "Make key");
    await visit("api-key", "The API key");
    await visit("api-keys", "API keys", "API keys");
    await follow(operator, "Webhooks");
    await fillIn(operator, { url: `${app}/events` }, "Add webhook");
    await visit("webhook", "Deliveries", `${app}/events`);
    await visit("webhooks", "Webhooks", "Webhooks");
    const { accessToken } = (await logIn(broker, DANA)).body;
    const invitation = { id: "crm-17", type: "tenant.org.user_invited.v1", data: { email: BOB.email, tenantId: "initech" } };
    await broker.post("/admin/events", invitation, accessToken);
    await visit("inbox", "Inbox", "Inbox");
    await visit("roles", "Roles", "Roles");
    await fillIn(operator, { identifier: "auditor", permissions: "audit:read" }, "Add role");
    await visit("role", "Role auditor", "auditor");
    await visit("traces", "Traces", "Traces");
    await visit("trace", "Trace", "sign in");
    await visit("audit", "Audit log", "Audit log");
    await customer.goto(await mailedLink(broker, "guest@home.example", "/invitation"));
    await inspect(customer, "invitation", "Join Acme");
  });
});
