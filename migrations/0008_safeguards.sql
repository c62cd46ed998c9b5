-- schema.sql explains these.
UPDATE schema_version SET version = 8;

CREATE TABLE backend_errors (
  resource_id TEXT NOT NULL,
  source TEXT NOT NULL,
  error TEXT NOT NULL,
  failed_at INTEGER NOT NULL,
  failing_since INTEGER NOT NULL,
  failing_until INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, source)
) STRICT, WITHOUT ROWID;
CREATE INDEX backend_errors_by_end ON backend_errors (failing_until);
CREATE INDEX backend_errors_by_purge ON backend_errors (purge_at);

ALTER TABLE resources ADD COLUMN found_at INTEGER;
ALTER TABLE resources ADD COLUMN gone_at INTEGER;
ALTER TABLE resources ADD COLUMN hold_reason TEXT;

CREATE INDEX resources_gone ON resources (deleted_at, organization_id) WHERE gone_at IS NOT NULL;
CREATE INDEX resources_by_age ON resources (ready_at) WHERE ready_at IS NOT NULL AND deleted_at IS NULL;

ALTER TABLE resources ADD COLUMN is_protected INTEGER NOT NULL DEFAULT 0;
ALTER TABLE resources ADD COLUMN operator_suspension TEXT;

CREATE INDEX resources_suspended ON resources (status) WHERE suspension IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX resources_by_plan ON resources (plan) WHERE deleted_at IS NULL;

CREATE TABLE audit (
  id INTEGER PRIMARY KEY,
  at INTEGER NOT NULL,
  action TEXT NOT NULL,
  target TEXT,
  detail TEXT,
  via TEXT NOT NULL,
  token TEXT NOT NULL,
  error TEXT,
  purge_at INTEGER NOT NULL
) STRICT;
CREATE INDEX audit_by_purge ON audit (purge_at);
CREATE TABLE alerts (
  kind TEXT PRIMARY KEY,
  since INTEGER NOT NULL,
  alerted_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE incidents (
  kind TEXT PRIMARY KEY,
  detail TEXT NOT NULL,
  at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE TABLE fleet_jobs (
  id TEXT PRIMARY KEY,
  task TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  total INTEGER NOT NULL,
  state TEXT NOT NULL DEFAULT 'running',
  done INTEGER NOT NULL DEFAULT 0,
  skipped INTEGER NOT NULL DEFAULT 0,
  last_error TEXT,
  last_id TEXT NOT NULL DEFAULT '',
  page TEXT NOT NULL DEFAULT '[]',
  page_started_at INTEGER NOT NULL DEFAULT 0,
  due_at INTEGER,
  overdue_since INTEGER,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX fleet_jobs_by_due ON fleet_jobs (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX fleet_jobs_by_purge ON fleet_jobs (purge_at);

CREATE INDEX events_unmatched ON events (machine_id) WHERE resource_id IS NULL;
