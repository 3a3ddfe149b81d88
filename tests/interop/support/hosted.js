// What a person does on the broker's sign-in pages.
import { totpCode } from "./factors.js";

export function press(page, name) {
  return page.getByRole("button", { name, exact: true }).click();
}

export async function enterAddress(page, { email }) {
  await page.fill("#identifier", email);
  await press(page, "Continue");
}

export async function enterPassword(page, { password }) {
  await page.fill("#password", password);
  await press(page, "Sign in");
}

export async function signInByPassword(page, person) {
  await enterAddress(page, person);
  await enterPassword(page, person);
}

export async function enterCode(page, code) {
  await page.fill("#code", code);
  await press(page, "Verify");
}

export function follow(page, name) {
  return page.getByRole("link", { name, exact: true }).first().click();
}

/** A first factor comes with them. */
export function saveRecoveryCodes(page) {
  return follow(page, "I have saved them");
}

/** As a first factor. Gives the secret. */
export async function enrolAuthenticatorApp(page) {
  await page.getByRole("button", { name: "Authenticator app" }).click();
  const secret = (await page.innerText("#secret")).replaceAll(/\s/g, "");
  await enterCode(page, totpCode(secret));
  await saveRecoveryCodes(page);
  return secret;
}

/** Gives a list that gains the URL of each page that the browser is shown from now on, other than at `origins`. */
export function watchPages(page, ...origins) {
  const shown = [];
  page.on("framenavigated", (frame) => {
    if (!origins.includes(new URL(frame.url()).origin)) shown.push(frame.url());
  });
  return shown;
}

export async function enrolPasskey(page) {
  await page.getByRole("button", { name: /^Passkey/ }).click();
  await press(page, "Use passkey");
  await saveRecoveryCodes(page);
}
