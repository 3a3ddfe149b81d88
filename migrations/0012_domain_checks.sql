-- When the record was last found. NULL for a domain that 0.1.0 proved, whose owner was never asked to keep the record.
ALTER TABLE tenant_domains ADD COLUMN seen_at TIMESTAMPTZ;
ALTER TABLE tenant_domains ADD COLUMN missing_since TIMESTAMPTZ;
ALTER TABLE tenant_domains ADD COLUMN warned_at TIMESTAMPTZ;
-- NULL: at once.
ALTER TABLE tenant_domains ADD COLUMN check_due_at TIMESTAMPTZ;
CREATE INDEX tenant_domains_lapsed ON tenant_domains (domain) WHERE lapsed_at IS NOT NULL;
