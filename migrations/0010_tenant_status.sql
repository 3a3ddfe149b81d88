-- active, suspended or deleted. A deleted tenant keeps its row: its ID is then never given again, and whatever still
-- names it cannot come to name no tenant, which would mean the platform.
ALTER TABLE tenants ADD COLUMN status TEXT NOT NULL DEFAULT 'active';

-- The tenant made the account, which goes with the tenant unless it has come to hold something else.
ALTER TABLE memberships ADD COLUMN made_account BOOLEAN NOT NULL DEFAULT FALSE;
UPDATE memberships SET made_account = TRUE WHERE EXISTS (
    SELECT 1 FROM users u WHERE u.id = memberships.user_id AND u.source <> 'self' AND (
        memberships.created_at <= u.created_at
        OR (u.source = 'bulk_import' AND u.home_tenant_id = memberships.tenant_id)));

-- What the gate refuses already, and whose rows are still to be cleared.
CREATE TABLE closures (
    -- JSON, as is `actor`.
    closure  TEXT PRIMARY KEY,
    actor    TEXT NOT NULL,
    trace_id TEXT NOT NULL
);

-- Without revoked sessions, so that each batch finds the next ones at once.
DROP INDEX sessions_by_tenant;
DROP INDEX sessions_by_connection;
DROP INDEX sessions_by_client;
CREATE INDEX sessions_by_tenant ON sessions (tenant_id, id) WHERE tenant_id IS NOT NULL AND revoked_at IS NULL;
CREATE INDEX sessions_by_connection ON sessions (connection_id) WHERE connection_id IS NOT NULL AND revoked_at IS NULL;
CREATE INDEX sessions_by_client ON sessions (client_id) WHERE client_id IS NOT NULL AND revoked_at IS NULL;
CREATE INDEX device_certificates_by_tenant ON device_certificates (tenant_id) WHERE revoked_at IS NULL;
CREATE INDEX consents_by_client ON consents (client_id);
