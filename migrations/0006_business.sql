-- schema.sql explains these.
UPDATE schema_version SET version = 6;

CREATE TABLE accounts (
  id TEXT PRIMARY KEY,
  settled_until INTEGER NOT NULL,
  refreshed_at INTEGER NOT NULL DEFAULT 0,
  alert_cents INTEGER,
  due_at INTEGER,
  overdue_since INTEGER
) STRICT, WITHOUT ROWID;
CREATE INDEX accounts_by_due ON accounts (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX accounts_by_refresh ON accounts (refreshed_at) WHERE due_at IS NOT NULL;

CREATE TRIGGER period_started AFTER INSERT ON plan_periods
WHEN NOT EXISTS (SELECT 1 FROM accounts WHERE id = new.organization_id AND due_at IS NOT NULL)
BEGIN
  INSERT INTO accounts (id, settled_until, due_at)
  VALUES (new.organization_id, (new.started_at - 3600000) / 86400000 * 86400000, new.started_at + 3600000)
  ON CONFLICT DO UPDATE SET settled_until = max(settled_until, excluded.settled_until), due_at = excluded.due_at;
END;

INSERT INTO accounts (id, settled_until, due_at)
SELECT organization_id, (min(started_at) - 3600000) / 86400000 * 86400000, unixepoch() * 1000
FROM plan_periods GROUP BY organization_id;

CREATE TABLE revenue (
  day TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL,
  cents INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (day, organization_id, plan)
) STRICT, WITHOUT ROWID;
CREATE INDEX revenue_by_purge ON revenue (purge_at);

CREATE TABLE credits (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL,
  cents INTEGER NOT NULL,
  reason TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  first_day TEXT NOT NULL,
  PRIMARY KEY (organization_id, id)
) STRICT, WITHOUT ROWID;

CREATE TABLE credit_draws (
  organization_id TEXT NOT NULL,
  day TEXT NOT NULL,
  credit_id TEXT NOT NULL,
  cents INTEGER NOT NULL,
  PRIMARY KEY (organization_id, day, credit_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE notices (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  resource_id TEXT,
  kind TEXT NOT NULL,
  subject TEXT NOT NULL,
  text TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  state TEXT NOT NULL DEFAULT 'pending',
  attempts INTEGER NOT NULL DEFAULT 0,
  last_error TEXT,
  due_at INTEGER,
  overdue_since INTEGER,
  purge_at INTEGER
) STRICT;
CREATE INDEX notices_failed ON notices (state, id) WHERE state = 'failed';
CREATE INDEX notices_by_due ON notices (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX notices_by_purge ON notices (purge_at) WHERE purge_at IS NOT NULL;
