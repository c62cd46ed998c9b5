-- schema.sql explains these.
UPDATE schema_version SET version = 9;

ALTER TABLE resources ADD COLUMN usage_version INTEGER NOT NULL DEFAULT 0;

CREATE TABLE usage_amendments (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  used_on TEXT NOT NULL,
  generation INTEGER NOT NULL,
  correction_id TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  quantity INTEGER NOT NULL,
  reason TEXT,
  cents INTEGER,
  billable INTEGER,
  included INTEGER,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter, used_on, generation, correction_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_amendments_by_organization ON usage_amendments (organization_id, day);
CREATE INDEX usage_amendments_unsettled ON usage_amendments (organization_id, day) WHERE cents IS NULL;
CREATE INDEX usage_amendments_by_purge ON usage_amendments (purge_at);

CREATE TRIGGER usage_amended AFTER INSERT ON usage_amendments
WHEN NOT EXISTS (SELECT 1 FROM accounts WHERE id = new.organization_id AND due_at IS NOT NULL)
BEGIN
  INSERT INTO accounts (id, settled_until, due_at)
  VALUES (new.organization_id, unixepoch(new.day) * 1000, unixepoch(new.day) * 1000)
  ON CONFLICT DO UPDATE SET settled_until = max(settled_until, excluded.settled_until), due_at = excluded.due_at;
END;
CREATE TABLE usage_corrections (
  resource_id TEXT NOT NULL,
  id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  total INTEGER NOT NULL,
  previous_total INTEGER NOT NULL,
  cents INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, id)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_corrections_by_purge ON usage_corrections (purge_at);
CREATE TABLE wrong_readings (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  wrong_total INTEGER NOT NULL,
  is_mended INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX wrong_readings_by_purge ON wrong_readings (purge_at);
CREATE TABLE usage_counters (
  resource_id TEXT NOT NULL,
  meter TEXT NOT NULL,
  value INTEGER NOT NULL,
  PRIMARY KEY (resource_id, meter)
) STRICT, WITHOUT ROWID;
CREATE TABLE held_usage (
  resource_id TEXT NOT NULL,
  source TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  id TEXT NOT NULL UNIQUE,
  reading INTEGER NOT NULL,
  quantity INTEGER NOT NULL,
  cents INTEGER NOT NULL,
  held_at INTEGER NOT NULL,
  due_at INTEGER,
  overdue_since INTEGER,
  PRIMARY KEY (resource_id, source, day, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX held_usage_by_due ON held_usage (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX held_usage_by_age ON held_usage (held_at);
CREATE TABLE usage_events (
  id TEXT PRIMARY KEY,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_events_by_purge ON usage_events (purge_at);
