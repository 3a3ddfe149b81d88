// Who signs in. User n belongs to tenant n % tenants, whose connection is OIDC if that is even and SAML if it is odd.
import { psql } from "./stores.js";
import { APP, CLIENTS } from "./workloads.js";

/** A prime, so that stepping by it visits every user once, in no order that an index would like. */
export const STRIDE = 7919;

/** Few enough that Keycloak's caches hold them all. Accounts at a provider are made by a first sign-in. */
export class Population {
  tenants = 2;
  users = 256;
  firstSignIns = this.users / 2;
  passwordUsers = Array.from({ length: CLIENTS }, (_, n) => `p${n}@example.com`);
  #turns = { oidc: 0, saml: 0, password: 0 };

  next(kind) {
    const turn = this.#turns[kind]++;
    if (kind === "password" && this.passwordUsers.length > 0) return { email: this.passwordUsers[turn % CLIENTS] };
    return this.user((2 * turn * STRIDE + (kind === "saml" ? 1 : 0)) % this.users);
  }

  user(n) {
    return { email: `u${n}@t${n % this.tenants}.example`, connection: `c${n % this.tenants}` };
  }
}

/** Written straight into PostgreSQL. Every operation takes another user, session and tenant. */
export class SeededPopulation extends Population {
  passwordUsers = [];

  constructor(tenants, users) {
    super();
    Object.assign(this, { tenants, users, firstSignIns: tenants / 2 });
    this.sessions = this.#turnsOf("session", 1);
    this.families = this.#turnsOf("family", 4);
  }

  #turnsOf(prefix, every) {
    const used = new Map();
    let turn = 0;
    const take = () => {
      const n = (turn++ * every * STRIDE) % this.users;
      return { n, email: this.user(n).email, refreshToken: used.get(n) ?? `${prefix}${n}` };
    };
    return { take, giveBack: ({ n, refreshToken }) => used.set(n, refreshToken) };
  }

  /** Each user has an identity at their provider and a session, every second a password, every fourth an app's family. */
  seed(url, issuer, passwordHash) {
    const id = (kind) => `('${kind}' || lpad(to_hex(n), 31, '0'))::uuid`;
    const [user, tenant] = [id(0), `'t' || n % ${this.tenants}`];
    const email = `'u' || n || '@' || ${tenant} || '.example'`;
    const every = (step) => `FROM generate_series(0, ${this.users - 1}, ${step}) n`;
    const withConnection = (step) => `${every(step)} JOIN connections c ON c.slug = 'c' || n % ${this.tenants} ORDER BY n`;
    const sessions = (kind, step, family) => `
      INSERT INTO sessions (id, user_id, tenant_id, acr, amr, auth_time, credential_id, connection_id, confined_to, created_at,
                            last_used_at, expires_at, review_at, ends_at, parent_id, client_id, scope)
        SELECT ${id(kind)}, ${user}, ${tenant}, 'aal1', '["fed"]', now(), ${user}, c.id, ${tenant}, now(), now(),
               now() + '1 day', now() + '1 day', now() + '90 days', ${family} ${withConnection(step)}`;
    const tokens = (kind, step, prefix) =>
      `INSERT INTO refresh_tokens (hash, session_id) SELECT sha256(('${prefix}' || n)::bytea), ${id(kind)} ${every(step)}`;
    const statements = [
      "SET session_replication_role = replica",
      `INSERT INTO users (id, status, source, home_tenant_id, created_at) SELECT ${user}, 'active', 'sso_jit', ${tenant}, now() ${every(1)}`,
      `INSERT INTO identifiers (id, user_id, kind, value, verified_at, reserved, created_at)
         SELECT ${user}, ${user}, 'email', ${email}, now(), TRUE, now() ${every(1)}`,
      `INSERT INTO memberships (user_id, tenant_id, active, created_at) SELECT ${user}, ${tenant}, TRUE, now() ${every(1)}`,
      `INSERT INTO credentials (id, user_id, kind, connection_id, issuer, subject, data, created_at)
         SELECT ${user}, ${user}, 'external', c.id, '${issuer}', ${email}, '[]', now() ${withConnection(1)}`,
      `INSERT INTO credentials (id, user_id, kind, secret, created_at) SELECT ${id(1)}, ${user}, 'password', '${passwordHash}', now() ${every(2)}`,
      sessions(0, 1, "NULL, NULL, NULL"),
      sessions(1, 4, `${user}, '${APP.id}', 'email openid'`),
      tokens(0, 1, "session"),
      tokens(1, 4, "family"),
    ];
    psql(url, statements.join(";\n"));
    psql(url, "VACUUM ANALYZE");
  }
}
