-- Of an external identity: the address that its provider last sent, unless it doubted it.
ALTER TABLE credentials ADD COLUMN address TEXT;
-- The last such address that the account has followed. It is given up when the provider sends a new one.
ALTER TABLE credentials ADD COLUMN followed_address TEXT;

-- Known for the identity that made an account: the address was stored at the same instant, or kept as a contact detail.
UPDATE credentials SET followed_address = COALESCE(
    (SELECT i.value FROM identifiers i
     WHERE i.user_id = credentials.user_id AND i.kind = 'email' AND i.created_at = credentials.created_at LIMIT 1),
    (SELECT u.contact_email FROM users u, connections n
     WHERE u.id = credentials.user_id AND n.id = credentials.connection_id AND n.tenant_id IS NOT NULL
       AND (n.kind = 'saml' OR (u.source = 'sso_jit' AND n.kind IN ('oidc', 'keycloak', 'okta')))))
WHERE kind = 'external' AND EXISTS (
    SELECT 1 FROM users u
    WHERE u.id = credentials.user_id AND (u.created_at = credentials.created_at OR u.source = 'scim'));
UPDATE credentials SET address = followed_address WHERE followed_address IS NOT NULL;
CREATE INDEX credentials_by_address ON credentials (address) WHERE address IS NOT NULL;

-- Identities that were unlinked or replaced. Their connection still knows whose they were.
CREATE TABLE former_identities (
    connection_id UUID NOT NULL REFERENCES connections (id),
    issuer        TEXT NOT NULL,
    subject       TEXT NOT NULL,
    user_id       UUID NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    PRIMARY KEY (connection_id, issuer, subject, user_id)
);
CREATE INDEX former_identities_by_user ON former_identities (user_id);

-- Keyed hashes of addresses that a tenant's member removed, by which the tenant still knows them once they have left.
CREATE TABLE former_addresses (
    hash    BYTEA NOT NULL,
    user_id UUID NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    PRIMARY KEY (hash, user_id)
);
CREATE INDEX former_addresses_by_user ON former_addresses (user_id);

-- The directory's externalId of a member who has left, which tells their return from a successor.
ALTER TABLE memberships ADD COLUMN left_as TEXT;
UPDATE memberships SET left_as = (
    SELECT external_id FROM scim_resources r WHERE r.tenant_id = memberships.tenant_id AND r.id = memberships.user_id
) WHERE NOT active;
CREATE INDEX memberships_by_leaver ON memberships (tenant_id, left_as) WHERE left_as IS NOT NULL;

-- A sign-in that was refused until an administrator says whether it is this account's person.
CREATE TABLE identity_changes (
    id            UUID PRIMARY KEY,
    connection_id UUID NOT NULL REFERENCES connections (id),
    tenant_id     TEXT REFERENCES tenants (id),
    user_id       UUID NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    -- JSON: what the provider said.
    identity      TEXT NOT NULL,
    arrived_at    TIMESTAMPTZ NOT NULL,
    UNIQUE (user_id, connection_id)
);
CREATE INDEX identity_changes_by_tenant ON identity_changes (tenant_id, id);

CREATE TABLE former_domain_owners (
    domain      TEXT NOT NULL,
    tenant_id   TEXT NOT NULL REFERENCES tenants (id),
    released_at TIMESTAMPTZ NOT NULL,
    PRIMARY KEY (domain, tenant_id)
);
-- For domains that were given up before, the audit log is the only record.
INSERT INTO former_domain_owners (domain, tenant_id, released_at)
SELECT a.reason, a.tenant_id, MAX(a.occurred_at) FROM audit_log a JOIN tenants t ON t.id = a.tenant_id
WHERE a.action = 'domain.verify' AND a.result = 'success' AND a.reason IS NOT NULL
GROUP BY a.reason, a.tenant_id;

-- Set while a domain has lapsed for want of its record. `verified_at` is then NULL.
ALTER TABLE tenant_domains ADD COLUMN lapsed_at TIMESTAMPTZ;
