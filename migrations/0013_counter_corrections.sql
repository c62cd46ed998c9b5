-- schema.sql explains this.
UPDATE schema_version SET version = 13;

ALTER TABLE usage_counters ADD COLUMN excess INTEGER NOT NULL DEFAULT 0;
