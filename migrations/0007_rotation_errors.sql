-- schema.sql explains these.
UPDATE schema_version SET version = 7;

ALTER TABLE resources ADD COLUMN rotation_error TEXT;
