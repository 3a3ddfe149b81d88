// What a person does in the console, and on a set-up link's page.
import { press } from "./hosted.js";

export function fact(page, name) {
  return page.locator(`dt:text-is("${name}") + dd`).first().innerText();
}

/** A field that is `true` is a box to tick. */
export async function fillIn(page, fields, button) {
  const form = page.locator("form", { has: page.getByRole("button", { name: button, exact: true }) });
  for (const [name, value] of Object.entries(fields)) {
    const field = form.locator(`[name="${name}"]`);
    await (value === true ? field.check() : field.fill(value));
  }
  await Promise.all([page.waitForResponse((response) => response.request().method() === "POST"), press(page, button)]);
}
