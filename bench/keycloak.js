// Keycloak in production mode, with a realm that does the same work as we do.
import { execFileSync } from "node:child_process";
import { join } from "node:path";

import { ADMINISTRATOR, unpackKeycloak } from "../tests/interop/peers/keycloak-server.js";
import { expect } from "./agent.js";
import { AT_PROVIDER, EMAIL_FORMAT } from "./provider.js";
import { Server } from "./server.js";
import { APP, PASSWORD, grant } from "./workloads.js";

function realm({ issuer, certificate }, population) {
  const oidc = {
    issuer,
    authorizationUrl: `${issuer}/authorize`,
    tokenUrl: `${issuer}/token`,
    jwksUrl: `${issuer}/keys`,
    useJwksUrl: "true",
    clientId: AT_PROVIDER.id,
    clientSecret: AT_PROVIDER.secret,
    clientAuthMethod: "client_secret_basic",
    disableUserInfo: "true",
    pkceEnabled: "true",
    pkceMethod: "S256",
  };
  const saml = {
    idpEntityId: issuer,
    singleSignOnServiceUrl: `${issuer}/saml`,
    nameIDPolicyFormat: EMAIL_FORMAT,
    postBindingResponse: "true",
    wantAssertionsSigned: "true",
    signingCertificate: certificate,
    allowedClockSkew: "120",
  };
  const flows = { serviceAccountsEnabled: true, directAccessGrantsEnabled: true };
  const credentials = [{ type: "password", value: PASSWORD }];
  return {
    realm: "bench",
    enabled: true,
    defaultSignatureAlgorithm: "ES256",
    revokeRefreshToken: true,
    ssoSessionIdleTimeout: 86_400,
    clients: [{ clientId: APP.id, secret: APP.secret, redirectUris: [APP.redirectUri], ...flows }],
    users: population.passwordUsers.map((email) => ({ username: email, email, emailVerified: true, enabled: true, credentials })),
    identityProviders: Object.entries({ oidc, saml }).map(([providerId, config], n) => ({
      alias: `c${n}`,
      providerId,
      trustEmail: true,
      config: { ...config, validateSignature: "true", syncMode: "IMPORT" },
    })),
  };
}

const pair = (tokens) => ({ accessToken: tokens.access_token, refreshToken: tokens.refresh_token });

export class Keycloak extends Server {
  readyPath = "/realms/master";
  authorizePath = "/realms/bench/protocol/openid-connect/auth";
  tokenPath = "/realms/bench/protocol/openid-connect/token";
  connectionHint = "kc_idp_hint";
  #home = unpackKeycloak();

  async start(provider, population) {
    await this.reserve();
    execFileSync(join(this.#home, "bin/kc.sh"), ["build", "--db=postgres"], { stdio: "pipe" });
    await this.restart();
    const request = { grant_type: "password", client_id: "admin-cli", ...ADMINISTRATOR };
    const signedIn = expect(await this.agent.form("/realms/master/protocol/openid-connect/token", request), 200);
    const headers = { authorization: `Bearer ${JSON.parse(signedIn.text).access_token}` };
    expect(await this.agent.json("POST", "/admin/realms", realm(provider, population), headers), 201);

    // A required name would stop a brokered sign-in at a form. The first token is older than the realm's roles.
    const again = expect(await this.agent.form("/realms/master/protocol/openid-connect/token", request), 200);
    headers.authorization = `Bearer ${JSON.parse(again.text).access_token}`;
    const path = "/admin/realms/bench/users/profile";
    const profile = JSON.parse(expect(await this.agent.send("GET", path, headers), 200).text);
    for (const attribute of profile.attributes) delete attribute.required;
    expect(await this.agent.json("PUT", path, profile, headers), 200);
    return this;
  }

  command() {
    const { host, pathname, username, password } = this.database;
    const http = ["--http-enabled=true", "--http-host=127.0.0.1", `--http-port=${this.port}`, `--hostname=${this.agent.origin}`];
    const environment = {
      ...process.env,
      KC_DB_URL: `jdbc:postgresql://${host}${pathname}`,
      KC_DB_USERNAME: username,
      KC_DB_PASSWORD: password,
      KC_BOOTSTRAP_ADMIN_USERNAME: ADMINISTRATOR.username,
      KC_BOOTSTRAP_ADMIN_PASSWORD: ADMINISTRATOR.password,
    };
    return [this.#home, join(this.#home, "bin/kc.sh"), ["start", "--optimized", "--cache=local", ...http], environment];
  }

  async signIn(username) {
    return pair(await grant(this, { grant_type: "password", username, password: PASSWORD }));
  }

  async refresh(refresh_token) {
    return pair(await grant(this, { grant_type: "refresh_token", refresh_token }));
  }
}
