import assert from "node:assert/strict";
import { test } from "node:test";

import { prepareDns } from "./peers/dnsmasq.js";
import { connectOidcProvider } from "./peers/oidc-provider.js";
import { createAccount, logIn } from "./support/accounts.js";
import { bodyOf } from "./support/answers.js";
import { Broker } from "./support/broker.js";
import { launchBrowser } from "./support/browser.js";
import { fact, fillIn } from "./support/console.js";
import { enterAddress, follow, press, signInByPassword } from "./support/hosted.js";
import { inspect } from "./support/inspection.js";
import { mailedLink } from "./support/mailbox.js";
import { ALICE, BOB, DANA } from "./support/people.js";
import { poll } from "./support/poll.js";
import { signIn } from "./support/sso.js";

const IT = { email: "it@contractor.example", password: "the contractor opens the door" };
const ALL_SHUT = { session: false, password: false, key: false, scim: false, link: false };

test("a customer is suspended, restored and deleted, and its domain passes on", async (t) => {
  const [broker, dns, browser] = [await Broker.create(t), await prepareDns(t), await launchBrowser(t)];
  await broker.start({ dns: { resolver: dns.address }, outbound: { allowed_ranges: ["127.0.0.1"] } });
  await createAccount(broker, DANA);
  broker.grant(DANA, "superadmin");
  const root = bodyOf(await logIn(broker, DANA)).accessToken;
  const [operator, employee] = [await browser.newPage(), await browser.newPage()];
  await operator.goto(`${broker.issuer}/admin`);
  await signInByPassword(operator, DANA);

  async function addCustomer(id, name) {
    await follow(operator, "Tenants");
    await fillIn(operator, { id, name }, "Add tenant");
    await fillIn(operator, { domain: "acme.example" }, "Add domain");
    await dns.publish(await fact(operator, "Record name"), await fact(operator, "Record value"));
    await fillIn(operator, {}, "Check DNS");
    const provider = await connectOidcProvider(t, broker, id);
    const { client_id: clientId, client_secret: clientSecret, ...settings } = provider.settings;
    bodyOf(await broker.post("/admin/connections", { ...settings, clientId, clientSecret, tenantId: id }, root), 201);
    return provider;
  }

  async function enterThrough(provider, page, person) {
    await page.context().clearCookies();
    await page.goto(`${broker.issuer}/account`);
    await enterAddress(page, person);
    await provider.logIn(page, person);
  }

  async function changeAcme(fields, button) {
    await operator.goto(`${broker.issuer}/admin/tenants/acme`);
    await fillIn(operator, fields, button);
    await operator.getByRole("status").waitFor();
  }

  const acme = await addCustomer("acme", "Acme");
  const alice = (await signIn(browser, broker, acme, ALICE)).user.id;
  await fillIn(operator, { email: IT.email, roles: "admin" }, "Invite");
  const token = new URL(await mailedLink(broker, IT.email, "/invitation")).searchParams.get("token");
  bodyOf(await broker.post("/auth/invitations/accept", { token, password: IT.password }));
  const it = bodyOf(await logIn(broker, IT)).accessToken;
  const keyFor = async (scope) => bodyOf(await broker.post("/api-keys", { name: scope, scopes: [scope] }, it), 201).rawKey;
  const [key, scim] = [await keyFor("user:read"), await keyFor("scim")];
  const link = bodyOf(await broker.post("/admin/tenants/acme/setup-link", {}, it), 201).url;

  async function waysIn() {
    const [visitor, opens] = [await browser.newPage(), async (path, headers) => (await fetch(broker.issuer + path, { headers })).ok];
    const shows = async (page, heading) => (await page.getByRole("heading", { level: 1 }).innerText()).includes(heading);
    await employee.goto(`${broker.issuer}/account`);
    await visitor.goto(link);
    const found = { session: await shows(employee, "Your account"), link: await shows(visitor, "Set up single sign-on") };
    await visitor.goto(`${broker.issuer}/account`);
    await Promise.all([signInByPassword(visitor, IT), visitor.waitForResponse(/password/)]);
    await visitor.goto(`${broker.issuer}/account`);
    found.password = await shows(visitor, "Your account");
    await visitor.close();
    found.key = await opens("/api/v1/admin/users", { "x-api-key": key });
    return { ...found, scim: await opens("/scim/v2/acme/Users", { authorization: `Bearer ${scim}` }) };
  }

  await t.test("its people sign in, and an administrator says who a changed subject is", async () => {
    const bob = bodyOf(await broker.post("/admin/users", { email: BOB.email, name: "Bob O'Neill", tenantId: "acme" }, root), 201);
    const earlier = { kind: "external", connection: "acme", subject: "before the move" };
    bodyOf(await broker.post(`/admin/users/${bob.id}/credentials`, earlier, root), 201);
    await enterThrough(acme, employee, BOB);
    await inspect(employee, "identity-changed", "We could not sign you in");
    await follow(operator, "Identity changes");
    await inspect(operator, "console-identity-changes", "Identity changes");
    await press(operator, "Same person");
    await operator.getByText("There are none.").waitFor();
    assert.equal((await signIn(browser, broker, acme, BOB)).user.id, bob.id);

    await enterThrough(acme, employee, ALICE);
    await employee.getByRole("heading", { name: "Your account" }).waitFor();
    assert.deepEqual(await waysIn(), { session: true, password: true, key: true, scim: true, link: true });
  });

  await t.test("a suspension shuts every way in", async () => {
    await changeAcme({ confirmed: true }, "Suspend tenant");
    await inspect(operator, "console-tenant-suspended", "Acme");
    assert.deepEqual(await waysIn(), ALL_SHUT);
    await signInByPassword(employee, IT);
    await employee.getByText("suspended").waitFor();
    await inspect(employee, "tenant-suspended", /./);
  });

  await t.test("once it is restored, its people sign in to the accounts that they had", async () => {
    await changeAcme({}, "Restore tenant");
    assert.deepEqual(await waysIn(), { session: false, password: true, key: true, scim: true, link: true });
    assert.equal((await signIn(browser, broker, acme, ALICE)).user.id, alice);
    await enterThrough(acme, employee, ALICE);
    await employee.getByRole("heading", { name: "Your account" }).waitFor();
  });

  await t.test("the console shows that its record has gone from DNS", async () => {
    await dns.publish("_vestibule.acme.example", "something else");
    broker.sql("UPDATE tenant_domains SET check_due_at = NULL");
    await broker.restart();
    const stateOfDomain = () => operator.reload().then(() => fact(operator, "State"));
    await poll("the check", async () => (await stateOfDomain()) === "record missing");
    await inspect(operator, "console-domain-missing", "Acme");
  });

  await t.test("a deletion shuts them for good, and the domain's next owner inherits no account", async () => {
    await changeAcme({ id: "acme" }, "Delete tenant");
    assert.deepEqual(await waysIn(), ALL_SHUT);
    const newcomer = (await signIn(browser, broker, await addCustomer("newco", "Newco"), ALICE)).user;
    assert.deepEqual([newcomer.id === alice, newcomer.tenantId, newcomer.availableTenants], [false, "newco", ["newco"]]);
    assert.deepEqual(await waysIn(), ALL_SHUT);
  });
});
