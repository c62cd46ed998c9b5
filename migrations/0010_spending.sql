-- schema.sql explains these.
UPDATE schema_version SET version = 10;

ALTER TABLE accounts ADD COLUMN limit_cents INTEGER;
ALTER TABLE accounts ADD COLUMN over_limit_until INTEGER;
ALTER TABLE accounts ADD COLUMN quiet_until INTEGER NOT NULL DEFAULT 0;
ALTER TABLE resources ADD COLUMN over_limit_until INTEGER;
ALTER TABLE notices ADD COLUMN topic TEXT;
ALTER TABLE notices ADD COLUMN plan TEXT;
ALTER TABLE notices ADD COLUMN expires_at INTEGER;

CREATE INDEX notices_by_topic ON notices (topic) WHERE topic IS NOT NULL;
CREATE INDEX admins_by_organization ON memberships (organization_id) WHERE role = 'admin';
CREATE TABLE spending_limits (
  organization_id TEXT NOT NULL,
  day TEXT NOT NULL,
  cents INTEGER,
  charged_cents INTEGER NOT NULL,
  waived_cents INTEGER NOT NULL,
  PRIMARY KEY (organization_id, day)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER resource_inherits_limit AFTER INSERT ON resources
WHEN EXISTS (SELECT 1 FROM accounts WHERE id = new.organization_id AND over_limit_until IS NOT NULL)
BEGIN
  UPDATE resources SET over_limit_until = (SELECT over_limit_until FROM accounts WHERE id = new.organization_id)
  WHERE id = new.id;
END;

CREATE TRIGGER resource_limited AFTER UPDATE OF over_limit_until ON resources
WHEN old.ready_at IS NOT NULL
BEGIN
  INSERT INTO changes (resource_id) VALUES (new.id);
END;
CREATE TABLE trials (
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL,
  started_at INTEGER NOT NULL,
  ends_at INTEGER NOT NULL,
  PRIMARY KEY (organization_id, plan)
) STRICT, WITHOUT ROWID;

-- Trouble that is still going on gets its all-clear. Notices of trouble that is over are no longer sent.
UPDATE notices SET topic = 'trouble ' || resource_id
WHERE kind IN ('failed', 'suspended') AND resource_id IN (SELECT id FROM resources WHERE status != 'ready');
UPDATE notices SET expires_at = 0 WHERE kind IN ('failed', 'suspended') AND topic IS NULL AND state != 'delivered';
