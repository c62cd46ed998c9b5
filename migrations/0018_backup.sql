-- schema.sql explains these.
UPDATE schema_version SET version = 18;

-- An export lists triggers before views, so a trigger on a view cannot be loaded again. An empty table does its job.
DROP VIEW shared_usage_changes;

CREATE TABLE shared_usage_changes (
  organization_id TEXT,
  month TEXT,
  plan TEXT,
  meter TEXT,
  quantity ANY
) STRICT;

CREATE TRIGGER shared_usage_changed BEFORE INSERT ON shared_usage_changes
BEGIN
  INSERT INTO shared_usage
  SELECT new.organization_id, new.month, new.plan, new.meter, new.quantity, unixepoch(new.month || '-01', '+35 days') * 1000
  WHERE EXISTS (SELECT 1 FROM prices WHERE plan = new.plan AND terms ->> 'scope' = 'organization')
  ON CONFLICT DO UPDATE SET quantity = quantity + excluded.quantity;
  SELECT RAISE(IGNORE);
END;
