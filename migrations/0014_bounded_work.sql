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
