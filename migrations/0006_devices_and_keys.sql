CREATE TABLE devices (
    id           UUID PRIMARY KEY,
    user_id      UUID NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    -- The client's own name for it.
    fingerprint  TEXT NOT NULL,
    -- SPKI, as DER.
    public_key   BYTEA NOT NULL,
    user_agent   TEXT,
    confined_to  TEXT REFERENCES tenants (id),
    created_at   TIMESTAMPTZ NOT NULL,
    trusted_at   TIMESTAMPTZ,
    last_used_at TIMESTAMPTZ,
    UNIQUE (user_id, fingerprint)
);

CREATE TABLE device_authorities (
    -- The SHA-256 of its public key.
    id          BYTEA PRIMARY KEY,
    -- NULL: the key is in a key service.
    sealed_key  BYTEA,
    certificate TEXT NOT NULL
);

-- A row outlives its device, so that the revocation list names it until it expires.
CREATE TABLE device_certificates (
    serial       UUID PRIMARY KEY,
    authority_id BYTEA NOT NULL REFERENCES device_authorities (id),
    device_id    UUID REFERENCES devices (id) ON DELETE SET NULL,
    tenant_id    TEXT,
    expires_at   TIMESTAMPTZ NOT NULL,
    revoked_at   TIMESTAMPTZ
);
CREATE INDEX device_certificates_by_device ON device_certificates (device_id);
CREATE INDEX device_certificates_by_authority ON device_certificates (authority_id, expires_at);
CREATE INDEX device_certificates_revoked ON device_certificates (authority_id, serial) WHERE revoked_at IS NOT NULL;

-- The key with which a session's client signs its own tokens.
CREATE TABLE client_keys (
    key_id     TEXT PRIMARY KEY,
    session_id UUID NOT NULL UNIQUE REFERENCES sessions (id) ON DELETE CASCADE,
    user_id    UUID NOT NULL,
    public_key BYTEA NOT NULL,
    expires_at TIMESTAMPTZ NOT NULL
);

CREATE TABLE api_keys (
    id           UUID PRIMARY KEY,
    hash         BYTEA NOT NULL UNIQUE,
    prefix       TEXT NOT NULL,
    tenant_id    TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    owner_id     UUID NOT NULL REFERENCES users (id) ON DELETE CASCADE,
    name         TEXT NOT NULL,
    -- JSON: permissions.
    scopes       TEXT NOT NULL,
    -- The external identity that made it, whose mapped roles it draws on, and without which it stops.
    identity_id  UUID,
    connection_id UUID,
    -- Made by a session that the tenant vouched for, so it draws on no platform role.
    confined     BOOLEAN NOT NULL,
    created_at   TIMESTAMPTZ NOT NULL,
    expires_at   TIMESTAMPTZ,
    last_used_at TIMESTAMPTZ
);
CREATE INDEX api_keys_by_tenant ON api_keys (tenant_id, id);
CREATE INDEX api_keys_by_owner ON api_keys (owner_id);

-- Imported by a command, and so not the settings' to replace.
ALTER TABLE signing_keys ADD COLUMN by_command BOOLEAN NOT NULL DEFAULT FALSE;
