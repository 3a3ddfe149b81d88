-- JSON: the IDs of the factors that the session has answered.
ALTER TABLE sessions ADD COLUMN answered TEXT NOT NULL DEFAULT '[]';
