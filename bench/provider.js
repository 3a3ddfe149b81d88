// The customers' identity provider, in both protocols. It has no page: it signs in whoever the load names.
import { execFileSync } from "node:child_process";
import { X509Certificate, createHash, createPrivateKey, randomUUID, sign } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { inflateRawSync } from "node:zlib";

import { scratchFolder } from "../tests/interop/support/service.js";

const SAML = "urn:oasis:names:tc:SAML:2.0";
const DSIG = "http://www.w3.org/2000/09/xmldsig#";
const EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#";
export const EMAIL_FORMAT = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";
export const AT_PROVIDER = { id: "broker", secret: "the broker's secret at the provider" };

const encoded = (value) => Buffer.from(JSON.stringify(value)).toString("base64url");

/** Already in canonical form, so that it can be signed as it is. */
function element(name, attributes, ...children) {
  const rank = (key) => (key.startsWith("xmlns") ? ` ${key}` : key);
  const sorted = Object.entries(attributes).sort(([a], [b]) => (rank(a) < rank(b) ? -1 : 1));
  return `<${name}${sorted.map(([key, value]) => ` ${key}="${value}"`).join("")}>${children.join("")}</${name}>`;
}

export class Provider {
  #key;
  #certificate;

  async start() {
    const folder = scratchFolder("provider");
    const [keyFile, certificateFile] = [join(folder, "key.pem"), join(folder, "certificate.pem")];
    const request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=provider -days 365".split(" ");
    execFileSync("openssl", [...request, "-keyout", keyFile, "-out", certificateFile], { stdio: "pipe" });
    this.#key = createPrivateKey(readFileSync(keyFile));
    this.#certificate = new X509Certificate(readFileSync(certificateFile));
    Object.assign(this, { certificateFile, certificate: this.#certificate.raw.toString("base64") });

    const server = createServer({ keepAliveTimeout: 3_600_000 }, (request, response) => {
      let body = "";
      request.on("data", (chunk) => (body += chunk));
      request.on("end", () => {
        response.setHeader("content-type", "application/json").end(JSON.stringify(this.#answer(request.url, body)));
      });
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    this.issuer = `http://127.0.0.1:${server.address().port}`;
    return this;
  }

  /** The provider's answer to a browser that has come to `url`: where to go, and for SAML what to post. */
  signIn(url, email) {
    const query = url.searchParams;
    if (query.has("SAMLRequest")) return this.#samlResponse(query, email);
    const answer = { code: encoded([email, query.get("nonce")]), state: query.get("state") };
    return [`${query.get("redirect_uri")}?${new URLSearchParams(answer)}`];
  }

  #answer(path, body) {
    const { issuer } = this;
    if (path === "/token") return this.#tokens(new URLSearchParams(body).get("code"));
    if (path === "/keys") {
      return { keys: [{ ...this.#certificate.publicKey.export({ format: "jwk" }), kid: "1", use: "sig", alg: "RS256" }] };
    }
    return {
      issuer,
      authorization_endpoint: `${issuer}/authorize`,
      token_endpoint: `${issuer}/token`,
      jwks_uri: `${issuer}/keys`,
      response_types_supported: ["code"],
      subject_types_supported: ["public"],
      id_token_signing_alg_values_supported: ["RS256"],
    };
  }

  #tokens(code) {
    const [[email, nonce], iat] = [JSON.parse(Buffer.from(code, "base64url")), Math.floor(Date.now() / 1000)];
    const person = { sub: email, email, email_verified: true, sid: randomUUID() };
    const claims = { iss: this.issuer, aud: AT_PROVIDER.id, iat, exp: iat + 300, nonce, ...person };
    const signed = `${encoded({ alg: "RS256", kid: "1", typ: "JWT" })}.${encoded(claims)}`;
    const id_token = `${signed}.${sign("sha256", Buffer.from(signed), this.#key).toString("base64url")}`;
    return { access_token: randomUUID(), token_type: "Bearer", expires_in: 300, id_token };
  }

  #samlResponse(query, email) {
    const request = inflateRawSync(Buffer.from(query.get("SAMLRequest"), "base64")).toString();
    const [InResponseTo, acs, audience] = [/ ID="(.*?)"/, /AssertionConsumerServiceURL="(.*?)"/, /Issuer[^>]*>(.*?)</].map(
      (pattern) => request.match(pattern)[1],
    );
    const [now, NotOnOrAfter] = [0, 300_000].map((later) => new Date(Date.now() + later).toISOString());
    const head = () => ({ "xmlns:saml": `${SAML}:assertion`, ID: `_${randomUUID()}`, IssueInstant: now, Version: "2.0" });
    const saml = (name, ...rest) => element(`saml:${name}`, ...rest);
    const [own, issuer] = [head(), saml("Issuer", {}, this.issuer)];
    const bearer = saml("SubjectConfirmationData", { InResponseTo, NotOnOrAfter, Recipient: acs });
    const context = saml("AuthnContext", {}, saml("AuthnContextClassRef", {}, `${SAML}:ac:classes:Password`));
    const statements = [
      saml("Subject", {}, saml("NameID", { Format: EMAIL_FORMAT }, email), saml("SubjectConfirmation", { Method: `${SAML}:cm:bearer` }, bearer)),
      saml("Conditions", { NotBefore: now, NotOnOrAfter }, saml("AudienceRestriction", {}, saml("Audience", {}, audience))),
      saml("AuthnStatement", { AuthnInstant: now, SessionIndex: own.ID }, context),
      saml("AttributeStatement", {}, saml("Attribute", { Name: "email" }, saml("AttributeValue", {}, email))),
    ];
    const signature = this.#signature(own.ID, saml("Assertion", own, issuer, ...statements));
    const response = element(
      "samlp:Response",
      { ...head(), "xmlns:samlp": `${SAML}:protocol`, Destination: acs, InResponseTo },
      issuer,
      element("samlp:Status", {}, element("samlp:StatusCode", { Value: `${SAML}:status:Success` })),
      saml("Assertion", own, issuer, signature, ...statements),
    );
    return [acs, { SAMLResponse: Buffer.from(response).toString("base64"), RelayState: query.get("RelayState") }];
  }

  #signature(id, assertion) {
    const ds = (name, ...children) => element(`ds:${name}`, {}, ...children);
    const method = (name, Algorithm) => element(`ds:${name}`, { Algorithm });
    const reference = element(
      "ds:Reference",
      { URI: `#${id}` },
      ds("Transforms", method("Transform", `${DSIG}enveloped-signature`), method("Transform", EXCLUSIVE)),
      method("DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256"),
      ds("DigestValue", createHash("sha256").update(assertion).digest("base64")),
    );
    const signedInfo = element(
      "ds:SignedInfo",
      { "xmlns:ds": DSIG },
      method("CanonicalizationMethod", EXCLUSIVE),
      method("SignatureMethod", "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"),
      reference,
    );
    const value = ds("SignatureValue", sign("sha256", Buffer.from(signedInfo), this.#key).toString("base64"));
    const keyInfo = ds("KeyInfo", ds("X509Data", ds("X509Certificate", this.certificate)));
    return element("ds:Signature", { "xmlns:ds": DSIG }, signedInfo, value, keyInfo);
  }
}
