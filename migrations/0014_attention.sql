-- schema.sql explains these.
UPDATE schema_version SET version = 14;

CREATE TABLE alert_counts (
  kind TEXT PRIMARY KEY,
  count INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE findings (
  kind TEXT NOT NULL,
  subject_id TEXT NOT NULL,
  detail TEXT NOT NULL,
  found_at INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (kind, subject_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX findings_by_purge ON findings (purge_at);

CREATE INDEX backend_errors_of_requests ON backend_errors (failing_until) WHERE source = 'request';
