// Input past each kind of limit, and how long its refusal takes.
import { deflateRawSync } from "node:zlib";

import { expect } from "./agent.js";
import { APP, PASSWORD } from "./workloads.js";

const [MIB, TRIES] = [1024 * 1024, 20];
const JSON_TYPE = { "content-type": "application/json" };
const numbered = (count, write) => Array.from({ length: count }, (_, number) => write(number));
const base64 = (bytes) => Buffer.from(bytes).toString("base64");

async function administratorsHeaders(server, email) {
  server.run("admin", "grant", "--email", email, "--role", "admin");
  const authorization = `Bearer ${(await server.signIn(email)).accessToken}`;
  const made = await server.agent.json("POST", "/api/v1/api-keys", { tenantId: "t0", name: "Sync", scopes: ["scim"] }, { authorization });
  return { admin: { authorization }, scim: { authorization: `Bearer ${JSON.parse(expect(made, 201).text).rawKey}` } };
}

/** Each is a name, what its answer must be, and the request. */
function cases(agent, { admin, scim }, user) {
  // Serialised beforehand, so that this is not timed.
  const send = (method, path, text, headers = {}) => () => agent.send(method, path, { ...JSON_TYPE, ...headers }, text);
  const login = (text) => send("POST", "/api/v1/auth/login", text);
  const register = (body, headers) => send("POST", "/api/v1/auth/register", JSON.stringify(body), headers);
  const logout = "/api/v1/auth/sso/c1/logout";
  const xml = (text) => () => agent.form(logout, { SAMLRequest: base64(text) });
  const bomb = encodeURIComponent(base64(deflateRawSync(Buffer.alloc(32 * MIB, " "))));
  const filter = (text) => () => agent.send("GET", `/scim/v2/t0/Users?filter=${encodeURIComponent(text)}`, scim);
  const patch = (Operations) => send("PATCH", `/scim/v2/t0/Users/${user.id}`, JSON.stringify({ Operations }), scim);
  const addRoles = (count) => ({ op: "add", path: "roles", value: numbered(count, (n) => ({ value: `${n}` })) });
  const administer = (method, path, body) => send(method, `/api/v1${path}`, JSON.stringify(body), admin);
  const huge = "é".repeat(400_000);
  const long = new URLSearchParams({ client_id: APP.id, redirect_uri: APP.redirectUri, response_type: "code", scope: "a".repeat(30_000) });
  return [
    ["200 headers", /^431/, () => agent.send("GET", "/readyz", Object.fromEntries(numbered(200, (n) => [`x-${n}`, "a"])))],
    ["a body over 1 MiB", /^413/, login(" ".repeat(MIB + 1))],
    ["JSON 500,000 levels deep", /^400.*request.malformed/, login(`{"email":${"[".repeat(500_000)}`)],
    ["an address of 1,000,000 bytes", /^422/, register({ email: `a@${"é".repeat(500_000)}.example`, password: PASSWORD })],
    ["a password of 1,000,000 bytes", /^422/, register({ email: "a@example.com", password: "é".repeat(500_000) })],
    ["a username of 800,000 bytes", /^422/, register({ username: huge, password: PASSWORD })],
    ["a name of 800,000 bytes", /^422/, administer("PATCH", "/users/me", { name: huge })],
    ["a URL of 800,000 bytes", /^422/, administer("PATCH", "/users/me", { avatar: `https://a.example/${huge}` })],
    ["a tenant's ID of 800,000 bytes", /^4(00|22)/, administer("POST", "/admin/tenants", { id: huge })],
    ["a page of 1,000,000 users", /^422/, administer("GET", "/admin/users?limit=1000000")],
    ["a long idempotency key", /^422/, register({}, { "idempotency-key": "k".repeat(30_000) })],
    ["an OAuth parameter of 30,000 bytes", /invalid_request.*longer.than/, () => agent.send("GET", `/oauth2/authorize?${long}`)],
    ["XML 5,000 levels deep", /sso.xml_too_deep/, xml("<a>".repeat(5000) + "</a>".repeat(5000))],
    ["5,000 attributes", /sso.xml_too_large/, xml(`<a ${numbered(5000, (n) => `a${n}=""`).join(" ")}/>`)],
    ["1,000 namespaces", /sso.xml_too_large/, xml(`<a ${numbered(1000, (n) => `xmlns:n${n}="n:${n}"`).join(" ")}/>`)],
    ["SAML that inflates to 32 MiB", /sso.response_malformed/, () => agent.send("GET", `${logout}?SAMLRequest=${bomb}`)],
    ["a SCIM filter 1,000 levels deep", /invalidFilter/, filter(`${"(".repeat(1000)}title pr${")".repeat(1000)}`)],
    ["a SCIM filter of 20,000 bytes", /invalidFilter/, filter(numbered(1700, () => "title pr").join(" or "))],
    ["20,000 SCIM operations", /invalidSyntax/, patch(numbered(20_000, () => ({ op: "add", path: "title", value: "a" })))],
    ["a SCIM list of 30,000 values", /invalidValue/, patch([addRoles(30_000)])],
    ["a SCIM value of 800,000 bytes", /invalidValue/, patch([{ op: "add", path: "title", value: huge }])],
    ["a sign-in past its rate limit", /^429/, login(JSON.stringify({ email: "a@example.com", password: "a" }))],
  ];
}

export const ONE_SIGN_IN = { rate_limits: { sign_in: { limit: 1 }, register: { limit: 1000 }, writes: { limit: 1000 } } };

/** Gives the slowest try of each, in milliseconds. */
export async function refusals(server, _, population) {
  const slowest = {};
  const headers = await administratorsHeaders(server, population.next("password").email);
  const user = JSON.parse(expect(await server.agent.json("POST", "/scim/v2/t0/Users", { userName: "a@t0.example" }, headers.scim), 201).text);
  expect(await server.askToSignIn("a@example.com"), 401);
  for (const [name, expected, send] of cases(server.agent, headers, user)) {
    for (let tries = 0; tries < TRIES; tries += 1) {
      const start = performance.now();
      const { status, headers: { location }, text } = await send();
      slowest[name] = Math.max(slowest[name] ?? 0, performance.now() - start);
      const answer = `${status} ${location ?? text}`;
      if (!expected.test(answer)) throw new Error(`${name} got ${answer.slice(0, 500)}`);
    }
  }
  return slowest;
}
