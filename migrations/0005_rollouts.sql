-- schema.sql explains this.
UPDATE schema_version SET version = 5;

CREATE TABLE rollouts (
  change TEXT NOT NULL,
  resource_id TEXT NOT NULL,
  has_succeeded INTEGER NOT NULL,
  PRIMARY KEY (change, resource_id)
) STRICT, WITHOUT ROWID;
