-- schema.sql explains these.
UPDATE schema_version SET version = 12;

CREATE TABLE packed_usage (
  resource_id TEXT NOT NULL,
  month TEXT NOT NULL,
  meter TEXT NOT NULL,
  generation INTEGER NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  days TEXT NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, month, meter, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX packed_usage_by_organization ON packed_usage (organization_id, month);
CREATE INDEX packed_usage_by_purge ON packed_usage (purge_at);
CREATE TABLE packed_revenue (
  month TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL,
  days TEXT NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (month, organization_id, plan)
) STRICT, WITHOUT ROWID;
CREATE INDEX packed_revenue_by_purge ON packed_revenue (purge_at);
CREATE TABLE packing (
  id TEXT PRIMARY KEY,
  month TEXT NOT NULL,
  last_id TEXT NOT NULL,
  due_at INTEGER,
  overdue_since INTEGER
) STRICT, WITHOUT ROWID;
CREATE INDEX packing_by_due ON packing (due_at) WHERE due_at IS NOT NULL;
CREATE TABLE shared_usage (
  organization_id TEXT NOT NULL,
  month TEXT NOT NULL,
  plan TEXT NOT NULL,
  meter TEXT NOT NULL,
  quantity REAL NOT NULL,
  purge_at INTEGER,
  PRIMARY KEY (organization_id, month, plan, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX shared_usage_by_purge ON shared_usage (purge_at) WHERE purge_at IS NOT NULL;
CREATE VIEW shared_usage_changes AS SELECT organization_id, month, plan, meter, quantity FROM shared_usage;

CREATE TRIGGER shared_usage_changed INSTEAD OF INSERT ON shared_usage_changes
WHEN EXISTS (SELECT 1 FROM prices WHERE plan = new.plan AND terms ->> 'scope' = 'organization')
BEGIN
  INSERT INTO shared_usage
  VALUES (new.organization_id, new.month, new.plan, new.meter, new.quantity, unixepoch(new.month || '-01', '+35 days') * 1000)
  ON CONFLICT DO UPDATE SET quantity = quantity + excluded.quantity;
END;

CREATE TRIGGER usage_added AFTER INSERT ON usage
BEGIN
  INSERT INTO shared_usage_changes VALUES (new.organization_id, new.month, new.plan, new.meter, new.quantity);
END;

CREATE TRIGGER usage_grown AFTER UPDATE OF quantity ON usage
BEGIN
  INSERT INTO shared_usage_changes VALUES (new.organization_id, new.month, new.plan, new.meter, new.quantity - old.quantity);
END;

CREATE TRIGGER usage_removed AFTER DELETE ON usage
BEGIN
  UPDATE shared_usage SET quantity = quantity - old.quantity
  WHERE (organization_id, month, plan, meter) = (old.organization_id, old.month, old.plan, old.meter);
END;

CREATE TRIGGER amendment_added AFTER INSERT ON usage_amendments
BEGIN
  INSERT INTO shared_usage_changes VALUES (new.organization_id, substr(new.used_on, 1, 7), new.plan, new.meter, new.quantity);
END;

CREATE TRIGGER amendment_grown AFTER UPDATE OF quantity ON usage_amendments
BEGIN
  INSERT INTO shared_usage_changes
  VALUES (new.organization_id, substr(new.used_on, 1, 7), new.plan, new.meter, new.quantity - old.quantity);
END;
CREATE TABLE shared_levels (
  resource_id TEXT NOT NULL,
  meter TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL,
  level INTEGER NOT NULL,
  PRIMARY KEY (resource_id, meter)
) STRICT, WITHOUT ROWID;

CREATE TRIGGER level_added AFTER INSERT ON shared_levels
BEGIN
  INSERT INTO shared_usage_changes VALUES (new.organization_id, '', new.plan, new.meter, new.level);
END;

CREATE TRIGGER level_changed AFTER UPDATE OF level ON shared_levels
BEGIN
  INSERT INTO shared_usage_changes VALUES (new.organization_id, '', new.plan, new.meter, new.level - old.level);
END;

CREATE TRIGGER level_removed AFTER DELETE ON shared_levels
BEGIN
  INSERT INTO shared_usage_changes VALUES (old.organization_id, '', old.plan, old.meter, -old.level);
END;

CREATE TRIGGER period_ended AFTER UPDATE OF ended_at ON plan_periods
BEGIN
  DELETE FROM shared_levels WHERE resource_id = new.resource_id;
END;

CREATE INDEX plan_periods_running ON plan_periods (organization_id, plan, started_at) WHERE ended_at = 9007199254740991;

-- This month's usage so far, of the organizations that have had a shared plan.
WITH sharing AS (
  SELECT DISTINCT organization_id FROM plan_periods
  WHERE plan IN (SELECT plan FROM prices WHERE terms ->> 'scope' = 'organization')
)
INSERT INTO shared_usage_changes
SELECT organization_id, month, plan, meter, total(quantity) FROM (
  SELECT organization_id, month, plan, meter, quantity FROM usage
  WHERE organization_id IN sharing AND day >= date('now', 'start of month')
  UNION ALL
  SELECT organization_id, substr(used_on, 1, 7), plan, meter, quantity FROM usage_amendments
  WHERE organization_id IN sharing AND day >= date('now', 'start of month')
) GROUP BY 1, 2, 3, 4;
