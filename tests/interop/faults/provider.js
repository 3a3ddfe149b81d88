import { text } from "node:stream/consumers";

import { SignJWT, exportJWK, generateKeyPair } from "jose";

import { listen } from "../support/loopback.js";

/** An OIDC provider whose code is the nonce and works any number of times, so that only the broker stops a replay. */
export async function startCarelessProvider(t) {
  const [{ server, url }, { publicKey, privateKey }] = [await listen(t), await generateKeyPair("ES256")];
  const answers = {
    "/.well-known/openid-configuration": () => ({
      issuer: url,
      authorization_endpoint: `${url}/authorize`,
      token_endpoint: `${url}/token`,
      jwks_uri: `${url}/keys`,
      response_types_supported: ["code"],
      subject_types_supported: ["public"],
      id_token_signing_alg_values_supported: ["ES256"],
    }),
    "/keys": async () => ({ keys: [{ ...(await exportJWK(publicKey)), kid: "only" }] }),
    "/token": async (form) => {
      const claims = { iss: url, aud: "broker", sub: "ada", email: "ada@example.com", email_verified: true, nonce: form.get("code") };
      const token = new SignJWT(claims).setProtectedHeader({ alg: "ES256", kid: "only" }).setIssuedAt().setExpirationTime("5m");
      return { token_type: "Bearer", access_token: "unused", id_token: await token.sign(privateKey) };
    },
  };
  server.on("request", async (request, response) => {
    const answer = await answers[request.url](new URLSearchParams(await text(request).catch(() => "")));
    response.setHeader("content-type", "application/json").end(JSON.stringify(answer));
  });
  return { id: "corp", kind: "oidc", issuer: url, client_id: "broker", client_secret: "secret" };
}
