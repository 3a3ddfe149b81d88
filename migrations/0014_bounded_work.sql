-- All of the session's refresh tokens name it, so a spent one is known for reuse even after its row is gone.
ALTER TABLE sessions ADD COLUMN prunes_tokens BOOLEAN NOT NULL DEFAULT FALSE;

-- Above 1, the entry stands for all of its kind in an hour.
ALTER TABLE audit_log ADD COLUMN occurrences BIGINT NOT NULL DEFAULT 1;

-- No query looks for NULL in these, which is what half of the rows have.
DROP INDEX sessions_by_parent;
CREATE INDEX sessions_by_parent ON sessions (parent_id) WHERE parent_id IS NOT NULL;
DROP INDEX provider_sessions_by_id;
CREATE INDEX provider_sessions_by_id ON provider_sessions (id_hash) WHERE id_hash IS NOT NULL;

-- The primary key sorts by time too.
DROP INDEX traces_by_time;

-- A digest of what the settings file declared, so that a start writes only what has changed.
ALTER TABLE tenants ADD COLUMN declared_as BYTEA;
ALTER TABLE connections ADD COLUMN declared_as BYTEA;

-- Gone for every purpose. The row stays until the rows that refer to it have been cleared.
ALTER TABLE tenant_groups ADD COLUMN removed BOOLEAN NOT NULL DEFAULT FALSE;
ALTER TABLE receivers ADD COLUMN removed BOOLEAN NOT NULL DEFAULT FALSE;

CREATE INDEX deliveries_waiting ON deliveries (queued_at) WHERE state = 'pending';

-- Goes up whenever a revocation list would change.
ALTER TABLE device_authorities ADD COLUMN list_version BIGINT NOT NULL DEFAULT 0;

-- Each ends with the ID by which lists are sorted, or SQLite would walk all of a tenant's rows in that order.
CREATE INDEX scim_resources_by_kind ON scim_resources (tenant_id, kind, id);
DROP INDEX scim_resources_by_external_id;
CREATE INDEX scim_resources_by_external_id ON scim_resources (tenant_id, kind, external_id, id);
DROP INDEX scim_addresses_by_address;
CREATE INDEX scim_addresses_by_address ON scim_addresses (tenant_id, address, id);

-- For erasure: the addresses in a trace that names no user. Earlier traces have none listed, and are searched.
CREATE TABLE trace_addresses (
    address  TEXT NOT NULL,
    position UUID NOT NULL REFERENCES traces (position) ON DELETE CASCADE,
    PRIMARY KEY (address, position)
);
CREATE INDEX trace_addresses_by_trace ON trace_addresses (position);
ALTER TABLE traces ADD COLUMN is_listed BOOLEAN NOT NULL DEFAULT FALSE;
CREATE INDEX traces_unlisted ON traces (position) WHERE NOT is_listed;
