-- schema.sql explains these. The first release inserts into `plan_periods` without naming its columns,
-- so the count of read regions has a table of its own.
UPDATE schema_version SET version = 3;

CREATE TABLE period_regions (
  resource_id TEXT NOT NULL,
  generation INTEGER NOT NULL,
  read_regions INTEGER NOT NULL,
  purge_at INTEGER,
  PRIMARY KEY (resource_id, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX period_regions_by_purge ON period_regions (purge_at) WHERE purge_at IS NOT NULL;

-- No stored terms have a fee for them yet, so this changes no bill.
INSERT INTO period_regions
SELECT * FROM (
  SELECT resource_id, plan_periods.generation,
    (SELECT count(*) FROM json_each(read_regions) WHERE value IS NOT primary_region) AS regions, NULL
  FROM plan_periods JOIN resources ON id = resource_id WHERE ended_at = 9007199254740991
) WHERE regions > 0;

CREATE INDEX usage_late ON usage (organization_id, day) WHERE month != substr(day, 1, 7);
