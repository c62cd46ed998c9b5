-- schema.sql explains these.
UPDATE schema_version SET version = 16;

ALTER TABLE resources ADD COLUMN waits_until INTEGER;
ALTER TABLE resources ADD COLUMN kept_until INTEGER;

ALTER TABLE usage_counters ADD COLUMN fallen_to INTEGER;
ALTER TABLE usage_counters ADD COLUMN before_restart INTEGER;

CREATE TABLE kept_tokens (
  resource_id TEXT NOT NULL,
  token_id TEXT NOT NULL,
  PRIMARY KEY (resource_id, token_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE undone_deletions (
  resource_id TEXT NOT NULL,
  generation INTEGER NOT NULL,
  PRIMARY KEY (resource_id, generation)
) STRICT, WITHOUT ROWID;
