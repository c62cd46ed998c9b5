-- schema.sql explains these.
UPDATE schema_version SET version = 15;

CREATE TABLE ledgers (
  organization_id TEXT PRIMARY KEY,
  closed_until INTEGER,
  earlier_rules_until INTEGER NOT NULL DEFAULT 0,
  carried TEXT
) STRICT;
CREATE INDEX ledgers_unfilled ON ledgers (organization_id) WHERE closed_until IS NULL;

CREATE TABLE ledger_horizon (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  month TEXT NOT NULL
) STRICT;

CREATE TABLE ledger_lines (
  month TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  resource_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  kind TEXT NOT NULL,
  plan TEXT NOT NULL,
  heading TEXT NOT NULL,
  days TEXT NOT NULL,
  generation INTEGER,
  PRIMARY KEY (month, organization_id, resource_id, resource_name, kind, plan, heading)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER ledger_line_added BEFORE INSERT ON ledger_lines
WHEN unixepoch(new.month || '-01', json_array_length(new.days) || ' days') * 1000
  <= (SELECT closed_until FROM ledgers WHERE organization_id = new.organization_id)
BEGIN
  SELECT RAISE(ABORT, 'a closed day never changes');
END;

CREATE TRIGGER ledger_line_changed BEFORE UPDATE ON ledger_lines
WHEN (new.month, new.organization_id, new.resource_id, new.kind, new.plan, new.heading)
  != (old.month, old.organization_id, old.resource_id, old.kind, old.plan, old.heading)
OR (new.days != old.days AND (
  substr(new.days, 1, length(old.days)) != substr(old.days, 1, length(old.days) - 1) || ','
  OR unixepoch(new.month || '-01', json_array_length(new.days) || ' days') * 1000
    <= (SELECT closed_until FROM ledgers WHERE organization_id = new.organization_id)
))
BEGIN
  SELECT RAISE(ABORT, 'a closed day never changes');
END;

CREATE TRIGGER ledger_line_removed BEFORE DELETE ON ledger_lines
WHEN old.month >= coalesce((SELECT month FROM ledger_horizon), '')
AND EXISTS (SELECT 1 FROM ledgers WHERE organization_id = old.organization_id)
BEGIN
  SELECT RAISE(ABORT, 'a closed day never changes');
END;

CREATE TABLE credit_balances (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL,
  cents INTEGER NOT NULL,
  reason TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  first_day TEXT NOT NULL,
  PRIMARY KEY (organization_id, id)
) STRICT, WITHOUT ROWID;

CREATE TABLE credit_withdrawals (
  organization_id TEXT NOT NULL,
  credit_id TEXT NOT NULL,
  day TEXT NOT NULL,
  cents INTEGER NOT NULL,
  PRIMARY KEY (organization_id, credit_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE one_off_charges (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL,
  day TEXT NOT NULL,
  cents INTEGER NOT NULL,
  reason TEXT NOT NULL,
  PRIMARY KEY (organization_id, id)
) STRICT, WITHOUT ROWID;

CREATE TABLE kept_readings (
  resource_id TEXT NOT NULL,
  month TEXT NOT NULL,
  meter TEXT NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, month, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX kept_readings_by_purge ON kept_readings (purge_at);

CREATE INDEX credits_by_first_day ON credits (organization_id, first_day);

CREATE TRIGGER amendment_removed AFTER DELETE ON usage_amendments
BEGIN
  UPDATE shared_usage SET quantity = quantity - old.quantity
  WHERE (organization_id, month, plan, meter) = (old.organization_id, substr(old.used_on, 1, 7), old.plan, old.meter);
END;

-- The sweep fills these in the background.
INSERT INTO ledgers (organization_id) SELECT id FROM accounts;

-- Revenue is now a sum over the ledger, and is no longer packed.
DELETE FROM packing WHERE id = 'revenue';
