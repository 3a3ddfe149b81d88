// Every hosted page, reached as a person would and checked by axe-core.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { join } from "node:path";
import { test } from "node:test";

import * as client from "openid-client";

import { connectOidcProvider } from "./peers/oidc-provider.js";
import { createAccount, signUp } from "./support/accounts.js";
import { startApplications } from "./support/applications.js";
import { addVirtualAuthenticator } from "./support/authenticator.js";
import { Broker } from "./support/broker.js";
import { totpCode } from "./support/factors.js";
import { enterAddress, enterCode, enterPassword, follow, press, saveRecoveryCodes, signInByPassword } from "./support/hosted.js";
import { inspect } from "./support/inspection.js";
import { mailedLink } from "./support/mailbox.js";
import { ACME, ALICE, BOB, CAROL, DANA } from "./support/people.js";

const LOGO = join(import.meta.dirname, "../../examples/demo/logos/acme.svg");

test("the hosted pages", async (t) => {
  const broker = await Broker.create(t);
  const social = await connectOidcProvider(t, broker, "social");
  const clients = {
    shop: { name: "Shop" },
    partner: { name: "Partner Reports", third_party: true },
    tv: { name: "Shop TV", grant_types: ["device_code"] },
  };
  const { browser, shop, partner, tv } = await startApplications(t, broker, clients, {
    tenants: [
      { ...ACME, color: "#b3261e", logo_file: LOGO },
      { id: "globex", name: "Globex" },
    ],
    connections: [{ ...social.settings, name: "Example ID" }],
  });
    await t.test("the first administrator", async () => {
    const page = await browser.newPage();
    await page.goto(broker.stdout.match(/http\S+\/setup\S+/)[0]);
    await inspect(page, "setup", "Create the first administrator");
  });

  await t.test("registering and recovering", async () => {
    const page = await browser.newPage();
    await shop.begin(page);
    await inspect(page, "sign-in", "Sign in");
    await follow(page, "Create an account");
    await inspect(page, "register", "Create an account");
    await page.fill("#email", DANA.email);
    await page.fill("#password", DANA.password);
    await press(page, "Create account");
    await inspect(page, "check-mail", "Check your mail");
    await page.goto(await mailedLink(broker, DANA.email, "/verify-email"));
    await inspect(page, "verify", "Verify your address");
    await press(page, "Verify address");
    await inspect(page, "verified", "Address verified");
    await follow(page, "Continue");
    await enterPassword(page, { password: "not this one" });
    await page.getByRole("alert").waitFor();
    await inspect(page, "password", "Enter your password");
    await press(page, "Send me a code");
    await inspect(page, "code", "Enter your code");
    await follow(page, "Use a password");
    await follow(page, "Forgot your password?");
    await inspect(page, "forgotten", "Reset your password");
    await press(page, "Send the link");
    await page.goto(await mailedLink(broker, DANA.email, "/reset-password"));
    await inspect(page, "reset", "Choose a new password");
  });

  await t.test("reactivating", async () => {
    await broker.post("/users/me/deactivate", {}, (await signUp(broker, CAROL)).accessToken);
    const page = await browser.newPage();
    await page.goto(await mailedLink(broker, CAROL.email, "/reactivate"));
    await inspect(page, "reactivate", "Reactivate your account");
  });

  await t.test("factors, consent, a device, the account and signing out", async () => {
    const { accessToken } = await signUp(broker, ALICE);
    const publicKey = generateKeyPairSync("ec", { namedCurve: "P-256" }).publicKey.export({ type: "spki", format: "pem" });
    await broker.post("/users/me/devices", { fingerprint: "till-4", publicKey, userAgent: "Till 4" }, accessToken);
    for (const tenant of ["acme", "globex"]) broker.grant(ALICE, "user", tenant);
    const page = await browser.newPage();
    await partner.begin(page, { acr_values: "aal2" });
    await signInByPassword(page, ALICE);
    await inspect(page, "tenant", "Choose an organisation");
    await press(page, "Acme");
    await inspect(page, "enrol", "Add a second step");
    await page.getByRole("button", { name: "Authenticator app" }).click();
    await inspect(page, "totp", "Set up your authenticator app");
    await enterCode(page, totpCode(await page.innerText("#secret")));
    await inspect(page, "recovery-codes", "Save your recovery codes");
    await saveRecoveryCodes(page);
    await inspect(page, "consent", "Allow Partner Reports access?");
    await press(page, "Allow");
    await partner.finish(page);

    const device = await client.initiateDeviceAuthorization(tv.config, { scope: "openid" });
    await page.goto(device.verification_uri_complete);
    await inspect(page, "device", "Connect a device");
    await press(page, "Continue");
    await inspect(page, "device-consent", "Allow Shop TV access?");

    await page.goto(`${broker.issuer}/account`);
    await press(page, "+ Recovery codes");
    await saveRecoveryCodes(page);
    await inspect(page, "account", "Your account");
    await press(page, "Trust");
    await page.getByText("The device is trusted.").waitFor();
    await shop.begin(page, { max_age: 0 });
    await inspect(page, "factor", "Confirm it is you");
    await shop.begin(page, { redirect_uri: `${shop.url}/elsewhere` });
    await inspect(page, "error", "That did not work");
    await page.goto(`${broker.issuer}/oauth2/logout`);
    await inspect(page, "sign-out", "Sign out?");
  });

  await t.test("a passkey is enrolled on the way, and then signs in by autofill", async () => {
    await createAccount(broker, BOB);
    const page = await browser.newPage();
    await shop.begin(page, { acr_values: "phr" });
    await signInByPassword(page, BOB);
    await page.getByRole("button", { name: /^Passkey/ }).click();
    await inspect(page, "passkey", "Confirm it is you");
    await addVirtualAuthenticator(page);
    await press(page, "Use passkey");
    await saveRecoveryCodes(page);
    const { sub, acr } = (await shop.finish(page)).claims();
    assert.equal(acr, "phr");

    await page.context().clearCookies();
    const again = (await shop.signIn(page)).claims();
    assert.deepEqual([again.sub, again.amr], [sub, ["hwk", "mfa"]]);
  });

  await t.test("without JavaScript, form_post included", async () => {
    const page = await browser.newPage({ javaScriptEnabled: false });
    await shop.begin(page, { response_mode: "form_post" });
    await enterAddress(page, DANA);
    await enterPassword(page, DANA);
    await page.getByRole("heading", { name: "Signing in" }).waitFor();
    await press(page, "Continue");
    assert.equal((await shop.finish(page)).claims().email, DANA.email);
  });

  await t.test("the page that posts an answer", async () => {
    const page = await browser.newPage();
    await page.route("**/forward.js", (route) => route.abort());
    await shop.begin(page, { response_mode: "form_post", prompt: "none" });
    await inspect(page, "forward", "Signing in");
  });
});
