-- schema.sql explains these.
UPDATE schema_version SET version = 4;

CREATE TABLE receipts (
  purge_at INTEGER NOT NULL,
  id TEXT NOT NULL,
  PRIMARY KEY (purge_at, id)
) STRICT, WITHOUT ROWID;

ALTER TABLE resources ADD COLUMN acknowledged_at INTEGER;
ALTER TABLE resources ADD COLUMN disowned_at INTEGER;
CREATE INDEX resources_disowned ON resources (disowned_at) WHERE disowned_at IS NOT NULL AND deleted_at IS NULL;

ALTER TABLE webhooks ADD COLUMN gives_way INTEGER NOT NULL DEFAULT 0;

CREATE TABLE changes (
  id INTEGER PRIMARY KEY,
  token_id TEXT,
  resource_id TEXT
) STRICT;

CREATE TRIGGER token_changed AFTER UPDATE OF revoked_at, expires_at ON tokens
BEGIN
  INSERT INTO changes (token_id) VALUES (new.id);
END;

CREATE TRIGGER resource_changed AFTER UPDATE OF generation, status, suspension, sealed_memo ON resources
WHEN old.ready_at IS NOT NULL
AND (old.generation, old.status, old.suspension, old.sealed_memo)
  IS NOT (new.generation, new.status, new.suspension, new.sealed_memo)
BEGIN
  INSERT INTO changes (resource_id) VALUES (new.id);
END;
