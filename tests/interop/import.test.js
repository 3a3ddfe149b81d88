import assert from "node:assert/strict";
import { test } from "node:test";

import { exportRealm } from "./peers/keycloak-server.js";
import { connectKeycloakOidc } from "./peers/keycloak.js";
import { logIn } from "./support/accounts.js";
import { bodyOf } from "./support/answers.js";
import { Broker } from "./support/broker.js";
import { launchBrowser } from "./support/browser.js";
import { challenge, totpCode } from "./support/factors.js";
import { ALICE, BOB, CAROL, PEOPLE } from "./support/people.js";

test("a realm exported from Keycloak signs in with its old passwords and TOTP codes", async (t) => {
  const broker = await Broker.create(t);
  const [{ realm, logIn: logInThere }, browser] = await Promise.all([connectKeycloakOidc(t, broker, "old"), launchBrowser(t)]);
  const idOf = async ({ username }) => (await realm.admin("GET", `/users?exact=true&username=${username}`))[0].id;

  // Alice enrols an authenticator there, and keeps Keycloak's default Argon2. The others get PBKDF2 hashes.
  await realm.admin("PUT", `/users/${await idOf(ALICE)}`, { requiredActions: ["CONFIGURE_TOTP"] });
  const page = await browser.newPage();
  await page.route(`${broker.issuer}/**`, (route) => route.fulfill({ body: "Back" }));
  const request = { client_id: "vestibule", response_type: "code", redirect_uri: broker.ssoUrl("old", "callback") };
  const pkce = { code_challenge: "a".repeat(43), code_challenge_method: "S256" };
  await page.goto(`${realm.url}/protocol/openid-connect/auth?${new URLSearchParams({ ...request, ...pkce })}`);
  await logInThere(page, ALICE);
  await page.click("#mode-manual");
  const secret = (await page.innerText("#kc-totp-secret-key")).replaceAll(/\s/g, "");
  await page.fill("#totp", totpCode(secret));
  await Promise.all([page.waitForRequest(`${request.redirect_uri}*`), page.click("#saveTOTPBtn", { noWaitAfter: true })]);
  for (const [person, algorithm] of [[BOB, "pbkdf2-sha512"], [CAROL, "pbkdf2"]]) {
    await realm.admin("PUT", "", { passwordPolicy: `hashAlgorithm(${algorithm}) and hashIterations(20000)` });
    await realm.admin("PUT", `/users/${await idOf(person)}/reset-password`, { type: "password", value: person.password });
  }

  await broker.start();
  const report = broker.command(["users", "import", await exportRealm(realm.name)]);
  assert.match(report, new RegExp(`^Imported ${PEOPLE.length} users; 0 were here already, and 0`));
  const schemes = () => broker.sql("SELECT DISTINCT split_part(secret, '$', 2) FROM credentials ORDER BY 1");
  assert.deepEqual(schemes(), ["argon2id", "pbkdf2-sha1", "pbkdf2-sha512"]);

  for (const person of [BOB, CAROL]) assert.equal(bodyOf(await logIn(broker, person)).user.id, await idOf(person));
  const unfinished = bodyOf(await logIn(broker, ALICE), 401);
  const pair = bodyOf(await challenge(broker, unfinished, unfinished.factors[0].id, { code: totpCode(secret) }));
  assert.equal(pair.user.id, await idOf(ALICE));
  assert.deepEqual(schemes(), ["argon2id"]);
});
