-- schema.sql explains these tables.

CREATE TABLE schema_version (version INTEGER PRIMARY KEY) STRICT;
INSERT INTO schema_version VALUES (1);

CREATE TABLE guards (failed INTEGER CONSTRAINT guard CHECK (0)) STRICT;

CREATE TABLE nonces (
  nonce TEXT PRIMARY KEY,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX nonces_by_purge ON nonces (purge_at);

CREATE TABLE organizations (
  id TEXT PRIMARY KEY,
  name TEXT
) STRICT, WITHOUT ROWID;

CREATE TABLE users (
  id TEXT PRIMARY KEY,
  email TEXT,
  name TEXT
) STRICT, WITHOUT ROWID;

CREATE TABLE memberships (
  user_id TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  role TEXT NOT NULL,
  PRIMARY KEY (user_id, organization_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE sessions (
  hash TEXT PRIMARY KEY,
  user_id TEXT NOT NULL,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX sessions_by_purge ON sessions (purge_at);

CREATE TABLE resources (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  user_id TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  generation INTEGER NOT NULL DEFAULT 1,
  name TEXT NOT NULL,
  plan TEXT NOT NULL,
  primary_region TEXT,
  read_regions TEXT NOT NULL,
  ip_address TEXT,
  fly_app_name TEXT,
  retries INTEGER NOT NULL DEFAULT 0,
  sealed_secrets TEXT,
  deleted_at INTEGER,
  status TEXT NOT NULL DEFAULT 'pending',
  error_message TEXT,
  ready_at INTEGER,
  running_generation INTEGER,
  running_plan TEXT,
  sealed_memo TEXT,
  due_at INTEGER,
  overdue_since INTEGER,
  lease_id TEXT,
  lease_until INTEGER,
  woken INTEGER NOT NULL DEFAULT 0,
  attempts INTEGER NOT NULL DEFAULT 0,
  trying_since INTEGER,
  recheck_at INTEGER,
  metered_until INTEGER,
  collected_at INTEGER,
  usage_closed INTEGER NOT NULL DEFAULT 0
) STRICT, WITHOUT ROWID;
CREATE INDEX resources_by_organization ON resources (organization_id, deleted_at, name);
CREATE INDEX resources_by_name ON resources (name);
CREATE INDEX resources_by_status ON resources (status);
CREATE INDEX resources_by_due ON resources (due_at) WHERE due_at IS NOT NULL;

CREATE TABLE machines (
  id TEXT PRIMARY KEY,
  resource_id TEXT NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX machines_by_resource ON machines (resource_id);

CREATE TABLE events (
  source TEXT NOT NULL,
  id TEXT NOT NULL,
  type TEXT NOT NULL,
  machine_id TEXT,
  resource_id TEXT,
  data TEXT NOT NULL,
  received_at INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (source, id)
) STRICT;
CREATE INDEX events_by_resource ON events (resource_id) WHERE resource_id IS NOT NULL;
CREATE INDEX events_by_purge ON events (purge_at);

CREATE TABLE activity (
  id INTEGER PRIMARY KEY,
  resource_id TEXT NOT NULL,
  at INTEGER NOT NULL,
  actor TEXT,
  summary TEXT NOT NULL,
  purge_at INTEGER NOT NULL
) STRICT;
CREATE INDEX activity_by_resource ON activity (resource_id);
CREATE INDEX activity_by_purge ON activity (purge_at);

CREATE TABLE webhooks (
  id INTEGER PRIMARY KEY,
  resource_id TEXT NOT NULL,
  action TEXT NOT NULL,
  snapshot TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  state TEXT NOT NULL DEFAULT 'pending',
  attempts INTEGER NOT NULL DEFAULT 0,
  last_error TEXT,
  due_at INTEGER,
  overdue_since INTEGER,
  purge_at INTEGER
) STRICT;
CREATE INDEX webhooks_by_resource ON webhooks (resource_id);
CREATE INDEX webhooks_pending ON webhooks (resource_id) WHERE state = 'pending';
CREATE INDEX webhooks_failed ON webhooks (state) WHERE state = 'failed';
CREATE INDEX webhooks_by_due ON webhooks (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX webhooks_by_purge ON webhooks (purge_at) WHERE purge_at IS NOT NULL;

CREATE TABLE tokens (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  resource_id TEXT,
  parent_id TEXT,
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  caveats TEXT NOT NULL,
  sealed_key TEXT NOT NULL,
  created_by TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  revoked_at INTEGER,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX tokens_by_owner ON tokens (organization_id, resource_id);
CREATE INDEX tokens_by_parent ON tokens (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX tokens_by_purge ON tokens (purge_at);

CREATE TABLE prices (
  plan TEXT NOT NULL,
  effective_at INTEGER NOT NULL,
  terms TEXT NOT NULL,
  PRIMARY KEY (plan, effective_at)
) STRICT, WITHOUT ROWID;

CREATE TABLE plan_periods (
  resource_id TEXT NOT NULL,
  generation INTEGER NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  started_at INTEGER NOT NULL,
  ended_at INTEGER NOT NULL,
  purge_at INTEGER,
  PRIMARY KEY (resource_id, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX plan_periods_by_organization ON plan_periods (organization_id, ended_at);
CREATE INDEX plan_periods_by_purge ON plan_periods (purge_at) WHERE purge_at IS NOT NULL;

CREATE TABLE usage_readings (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  total INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_readings_by_purge ON usage_readings (purge_at);

CREATE TABLE usage (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  month TEXT NOT NULL,
  generation INTEGER NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  quantity INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter, month, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_by_organization ON usage (organization_id, day);
CREATE INDEX usage_by_purge ON usage (purge_at);
