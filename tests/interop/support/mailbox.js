import { existsSync, readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";

import PostalMime from "postal-mime";

import { poll } from "./poll.js";

/** Waits for a mail to `address` that links to the broker's page at `path`, and gives the link. */
export async function mailedLink(broker, address, path) {
  const linkIn = (mail) => findLink(mail.text, broker, path);
  return linkIn(await awaitMail(broker, address, `with a link to ${path}`, linkIn));
}

export function awaitMail(broker, address, description, matches) {
  return poll(`a mail to ${address} ${description}`, async () => {
    const mails = await allMail(broker);
    return mails.find((mail) => mail.to.some((recipient) => recipient.address === address) && matches(mail));
  });
}

export function findLink(text, broker, path) {
  return text.split(/\s+/).find((word) => word.startsWith(`${broker.publicUrl}${path}?`));
}

/** A mail enters the folder by a rename, so every file in it is whole. */
function allMail({ mailFolder }) {
  const names = existsSync(mailFolder) ? readdirSync(mailFolder) : [];
  return Promise.all(names.map((name) => PostalMime.parse(readFileSync(join(mailFolder, name)))));
}
