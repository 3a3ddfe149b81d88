-- When the janitor looks at a session next: never later than its expiry. A refresh moves `expires_at` but not this,
-- so it changes no indexed column.
ALTER TABLE sessions ADD COLUMN review_at TIMESTAMPTZ NOT NULL DEFAULT '1970-01-01T00:00:00+00:00';
DROP INDEX sessions_by_expiry;
CREATE INDEX sessions_by_review ON sessions (review_at) WHERE parent_id IS NULL;
