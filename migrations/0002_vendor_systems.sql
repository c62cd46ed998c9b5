-- schema.sql explains these. The release before inserts into `organizations` without naming its columns,
-- so the alias has a table of its own.
UPDATE schema_version SET version = 2;

CREATE TABLE organization_emails (
  organization_id TEXT PRIMARY KEY,
  email TEXT NOT NULL
) STRICT, WITHOUT ROWID;

ALTER TABLE resources ADD COLUMN user_role TEXT;
ALTER TABLE resources ADD COLUMN post_ids TEXT;
ALTER TABLE resources ADD COLUMN plan_requested INTEGER NOT NULL DEFAULT 0;
ALTER TABLE resources ADD COLUMN rotation TEXT;
ALTER TABLE resources ADD COLUMN suspension TEXT;
ALTER TABLE resources ADD COLUMN config_changed_at INTEGER;
ALTER TABLE resources ADD COLUMN unbilled_since INTEGER;
CREATE INDEX resources_unbilled ON resources (deleted_at) WHERE unbilled_since IS NOT NULL;
