-- schema.sql explains these.
UPDATE schema_version SET version = 17;

CREATE INDEX organizations_by_name ON organizations (name COLLATE NOCASE);
CREATE INDEX organization_emails_by_email ON organization_emails (email COLLATE NOCASE);
CREATE INDEX users_by_email ON users (email COLLATE NOCASE);
DROP INDEX admins_by_organization;
CREATE INDEX memberships_by_organization ON memberships (organization_id);
DROP INDEX resources_by_name;
CREATE INDEX resources_by_name ON resources (name COLLATE NOCASE);
CREATE INDEX resources_unconfirmed ON resources (id) WHERE config_changed_at IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX notices_by_organization ON notices (organization_id);
CREATE INDEX audit_by_target ON audit (target);

ALTER TABLE resources ADD COLUMN is_suspended_with_organization INTEGER NOT NULL DEFAULT 0;

CREATE TABLE organization_suspensions (
  organization_id TEXT PRIMARY KEY,
  reason TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE bill_reads (
  organization_id TEXT NOT NULL,
  month TEXT NOT NULL,
  closed_days INTEGER NOT NULL,
  read_at INTEGER NOT NULL,
  read_to TEXT NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (organization_id, month)
) STRICT, WITHOUT ROWID;
CREATE INDEX bill_reads_by_purge ON bill_reads (purge_at);

ALTER TABLE fleet_jobs ADD COLUMN failed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE fleet_jobs ADD COLUMN waiting INTEGER NOT NULL DEFAULT 0;
ALTER TABLE fleet_jobs ADD COLUMN failed_in_a_row INTEGER NOT NULL DEFAULT 0;
ALTER TABLE fleet_jobs ADD COLUMN has_targets INTEGER NOT NULL DEFAULT 0;
CREATE INDEX fleet_jobs_paused ON fleet_jobs (state) WHERE state = 'paused';

CREATE TABLE job_targets (
  job_id TEXT NOT NULL,
  resource_id TEXT NOT NULL,
  outcome TEXT NOT NULL DEFAULT 'queued',
  detail TEXT,
  tries INTEGER NOT NULL DEFAULT 0,
  started_at INTEGER,
  ready_generation INTEGER,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (job_id, resource_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX job_targets_by_outcome ON job_targets (job_id, outcome, tries);
CREATE INDEX job_targets_by_purge ON job_targets (purge_at);

CREATE TRIGGER job_target_changed AFTER UPDATE OF outcome ON job_targets
BEGIN
  UPDATE fleet_jobs SET
    done = done + (new.outcome = 'done') - (old.outcome = 'done'),
    failed = failed + (new.outcome = 'failed') - (old.outcome = 'failed'),
    skipped = skipped + (new.outcome = 'skipped') - (old.outcome = 'skipped'),
    waiting = waiting + (new.outcome IN ('started', 'waiting')) - (old.outcome IN ('started', 'waiting')),
    failed_in_a_row = iif(new.outcome = 'done', 0, failed_in_a_row + (new.outcome = 'failed')),
    last_error = iif(new.outcome IN ('failed', 'skipped'), new.resource_id || ': ' || new.detail, last_error)
  WHERE id = new.job_id;
END;
