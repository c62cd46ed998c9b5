-- schema.sql explains these.
UPDATE schema_version SET version = 19;

CREATE TABLE late_limits (
  organization_id TEXT NOT NULL,
  day TEXT NOT NULL,
  late_month TEXT NOT NULL,
  cents INTEGER,
  charged_cents INTEGER NOT NULL,
  waived_cents INTEGER NOT NULL,
  PRIMARY KEY (organization_id, day, late_month)
) STRICT, WITHOUT ROWID;
