import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { compactDecrypt, exportSPKI, generateKeyPair } from "jose";

import { createAccount } from "./support/accounts.js";
import { Broker } from "./support/broker.js";
import { launchBrowser } from "./support/browser.js";
import { signInByPassword } from "./support/hosted.js";
import { listen } from "./support/loopback.js";
import { ALICE } from "./support/people.js";
import { scratchFolder } from "./support/service.js";
import { verifiedToken } from "./support/tokens.js";

for (const algorithm of ["RSA-OAEP-256", "ECDH-ES"]) {
  test(`jose decrypts our tokens, by ${algorithm}`, async (t) => {
    const [{ publicKey, privateKey }, broker, app] = await Promise.all([generateKeyPair(algorithm), Broker.create(t), listen(t)]);
    app.server.on("request", (_, response) => response.end("Back"));
    const [keyFile, redirect_uri] = [join(scratchFolder("encryption"), "shop.pem"), `${app.url}/back`];
    writeFileSync(keyFile, await exportSPKI(publicKey));
    const shop = { id: "shop", secret: "hush", redirect_uris: [redirect_uri] };
    await broker.start({ clients: [{ ...shop, encryption_key_file: keyFile, encrypt_id_token: true }] });
    await createAccount(broker, ALICE);

    const page = await (await launchBrowser(t)).newPage();
    const request = { client_id: "shop", redirect_uri, response_type: "code", scope: "openid email" };
    await page.goto(`${broker.issuer}/oauth2/authorize?${new URLSearchParams(request)}`);
    await signInByPassword(page, ALICE);
    await page.waitForURL(`${redirect_uri}*`);
    const grant = { grant_type: "authorization_code", code: new URL(page.url()).searchParams.get("code") };
    const body = new URLSearchParams({ ...grant, redirect_uri, client_id: "shop", client_secret: "hush" });
    const tokens = await (await fetch(`${broker.issuer}/oauth2/token`, { method: "POST", body })).json();

    for (const [token, type] of [[tokens.access_token, "at+jwt"], [tokens.id_token, "JWT"]]) {
      const { plaintext, protectedHeader } = await compactDecrypt(token, privateKey);
      assert.deepEqual([protectedHeader.alg, protectedHeader.enc, protectedHeader.cty], [algorithm, "A256GCM", "JWT"]);
      assert.equal((await verifiedToken(broker, new TextDecoder().decode(plaintext), type, "shop")).email, ALICE.email);
    }
  });
}
