-- schema.sql explains these.
UPDATE schema_version SET version = 11;

ALTER TABLE resources ADD COLUMN origin TEXT;
ALTER TABLE resources ADD COLUMN bill_from INTEGER;
ALTER TABLE resources ADD COLUMN awaits_import_job INTEGER NOT NULL DEFAULT 0;
ALTER TABLE resources ADD COLUMN is_sleeping INTEGER NOT NULL DEFAULT 0;

CREATE INDEX resources_awaiting_import_job ON resources (id) WHERE awaits_import_job;
CREATE TABLE database_owner (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  worker TEXT NOT NULL
) STRICT;
