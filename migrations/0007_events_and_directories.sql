-- Where events go. The one row without a URL stands for NATS.
CREATE TABLE receivers (
    id            UUID PRIMARY KEY,
    -- NULL: it gets every tenant's events, and those of none.
    tenant_id     TEXT REFERENCES tenants (id) ON DELETE CASCADE,
    url           TEXT,
    -- JSON: event types, each perhaps ending in *.
    types         TEXT NOT NULL,
    sealed_secret BYTEA,
    enabled       BOOLEAN NOT NULL
);
CREATE INDEX receivers_by_tenant ON receivers (tenant_id, id);

-- The same types, as what an event's type and a space must begin with.
CREATE TABLE receiver_prefixes (
    receiver_id UUID NOT NULL REFERENCES receivers (id) ON DELETE CASCADE,
    prefix      TEXT NOT NULL,
    PRIMARY KEY (receiver_id, prefix)
);

CREATE TABLE deliveries (
    receiver_id UUID NOT NULL REFERENCES receivers (id) ON DELETE CASCADE,
    event_id    UUID NOT NULL REFERENCES outbox_events (id) ON DELETE CASCADE,
    state       TEXT NOT NULL,
    attempts    BIGINT NOT NULL,
    queued_at   TIMESTAMPTZ NOT NULL,
    -- While pending, when it is tried next; afterwards, when it ended.
    due_at      TIMESTAMPTZ NOT NULL,
    last_error  TEXT,
    PRIMARY KEY (receiver_id, event_id)
);
CREATE INDEX deliveries_due ON deliveries (receiver_id, due_at) WHERE state = 'pending';
CREATE INDEX deliveries_by_event ON deliveries (event_id);

CREATE TABLE inbox_events (
    id           UUID PRIMARY KEY,
    source       TEXT NOT NULL,
    event_id     TEXT NOT NULL,
    type         TEXT NOT NULL,
    -- Gone once the event is done.
    sealed_data  BYTEA,
    -- A keyed hash of the address in it, by which an erasure finds it.
    about        BYTEA,
    -- Of whoever sent it: it acts on nobody above.
    priority     BIGINT NOT NULL,
    state        TEXT NOT NULL,
    attempts     BIGINT NOT NULL,
    last_error   TEXT,
    overdue      BOOLEAN NOT NULL DEFAULT FALSE,
    -- The event's own time, or else its arrival.
    requested_at TIMESTAMPTZ NOT NULL,
    due_at       TIMESTAMPTZ NOT NULL,
    UNIQUE (source, event_id)
);
CREATE INDEX inbox_events_by_state ON inbox_events (state, due_at);
CREATE INDEX inbox_events_by_person ON inbox_events (about) WHERE about IS NOT NULL;

-- For erasure: entries that name nobody are tied to a person by their address alone.
CREATE INDEX audit_log_nameless ON audit_log (ip) WHERE actor_type IN ('anonymous', 'system', 'connection');

-- A user or a group as a tenant's directory last described it.
CREATE TABLE scim_resources (
    tenant_id   TEXT NOT NULL REFERENCES tenants (id) ON DELETE CASCADE,
    id          UUID NOT NULL,
    kind        TEXT NOT NULL,
    user_id     UUID REFERENCES users (id) ON DELETE CASCADE,
    group_id    UUID REFERENCES tenant_groups (id) ON DELETE CASCADE,
    -- userName or displayName, in lower case.
    name        TEXT NOT NULL,
    external_id TEXT,
    document    TEXT NOT NULL,
    created_at  TIMESTAMPTZ NOT NULL,
    updated_at  TIMESTAMPTZ NOT NULL,
    PRIMARY KEY (tenant_id, id),
    UNIQUE (tenant_id, kind, name)
);
CREATE INDEX scim_resources_by_external_id ON scim_resources (tenant_id, external_id);
CREATE INDEX scim_resources_by_user ON scim_resources (user_id);
CREATE INDEX scim_resources_by_group ON scim_resources (group_id);

-- The values of a user's emails, in lower case, for filters.
CREATE TABLE scim_addresses (
    tenant_id TEXT NOT NULL,
    id        UUID NOT NULL,
    address   TEXT NOT NULL,
    PRIMARY KEY (tenant_id, id, address),
    FOREIGN KEY (tenant_id, id) REFERENCES scim_resources (tenant_id, id) ON DELETE CASCADE
);
CREATE INDEX scim_addresses_by_address ON scim_addresses (tenant_id, address);

-- The directory's key, which the link replaces when it makes another.
ALTER TABLE setup_links ADD COLUMN api_key_id UUID;
-- Its maker's session was one that the tenant vouched for, so that key draws on no platform role.
ALTER TABLE setup_links ADD COLUMN confined BOOLEAN NOT NULL DEFAULT TRUE;
