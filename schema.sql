-- The whole current schema. wrangler applies migrations/, and a test proves that they produce exactly this.
--
-- Times are Unix milliseconds and days are UTC dates (YYYY-MM-DD). The sweep deletes a row once its
-- purge_at has passed. A sealed column is AES-GCM ciphertext bound to its row: see docs/background/security.md.
--
-- Tables are grouped by feature. Each is followed by its indexes, and then by the triggers that it fires.

-- == Machinery ==

-- The number of the last migration. /healthz compares it with what the code needs.
CREATE TABLE schema_version (version INTEGER PRIMARY KEY) STRICT;
INSERT INTO schema_version VALUES (19);

-- The Worker that `flyext deploy` last deployed on this database, so that it can tell if another is about to use it.
CREATE TABLE database_owner (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  worker TEXT NOT NULL
) STRICT;

-- Always empty. A guard is an INSERT into it, which fails if its precondition is false and so rolls its batch back.
CREATE TABLE guards (failed INTEGER CONSTRAINT guard CHECK (0)) STRICT;

-- One for each batch that must not run twice, so that a retry can tell whether its first try committed.
CREATE TABLE receipts (
  purge_at INTEGER NOT NULL,
  id TEXT NOT NULL,
  PRIMARY KEY (purge_at, id)
) STRICT, WITHOUT ROWID;

-- Spent nonces of signed requests, spent OAuth states, and the ids of POSTs that were withdrawn.
CREATE TABLE nonces (
  nonce TEXT PRIMARY KEY,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX nonces_by_purge ON nonces (purge_at);

-- What an isolate must forget of the tokens and ready resources that it remembers. The latest rows are kept.
CREATE TABLE changes (
  id INTEGER PRIMARY KEY,
  token_id TEXT,
  resource_id TEXT
) STRICT;

-- == Accounts and sessions, under Fly's ids ==

CREATE TABLE organizations (
  id TEXT PRIMARY KEY,
  name TEXT -- a sign-in may give only the id
) STRICT, WITHOUT ROWID;
CREATE INDEX organizations_by_name ON organizations (name COLLATE NOCASE);

CREATE TABLE organization_emails (
  organization_id TEXT PRIMARY KEY,
  email TEXT NOT NULL -- Fly's alias for all of its admins
) STRICT, WITHOUT ROWID;
CREATE INDEX organization_emails_by_email ON organization_emails (email COLLATE NOCASE);

-- While an organization has a row here, it cannot order, and its resources are suspended.
CREATE TABLE organization_suspensions (
  organization_id TEXT PRIMARY KEY,
  reason TEXT NOT NULL
) STRICT, WITHOUT ROWID;

CREATE TABLE users (
  id TEXT PRIMARY KEY,
  email TEXT,
  name TEXT
) STRICT, WITHOUT ROWID;
CREATE INDEX users_by_email ON users (email COLLATE NOCASE);

CREATE TABLE memberships (
  user_id TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  role TEXT NOT NULL, -- admin or member
  PRIMARY KEY (user_id, organization_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX memberships_by_organization ON memberships (organization_id);

CREATE TABLE sessions (
  hash TEXT PRIMARY KEY, -- SHA-256 of the cookie; for the operator's, "operator:" and that of the cookie and token
  user_id TEXT NOT NULL, -- empty for the operator's
  purge_at INTEGER NOT NULL -- also when the session ends
) STRICT, WITHOUT ROWID;
CREATE INDEX sessions_by_purge ON sessions (purge_at);

-- == Resources ==

-- A deleted resource keeps its row, without secrets, so that its id is never used again. One whose POST
-- has not succeeded is stored as deleted too, with no post_ids: it is cleaned up unless a POST revives it.
CREATE TABLE resources (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  user_id TEXT NOT NULL,
  created_at INTEGER NOT NULL,

  -- What is wanted. Requests write this, and each change raises the generation.
  generation INTEGER NOT NULL DEFAULT 1,
  name TEXT NOT NULL,
  plan TEXT NOT NULL,
  primary_region TEXT,
  read_regions TEXT NOT NULL, -- JSON array
  ip_address TEXT,
  fly_app_name TEXT,
  retries INTEGER NOT NULL DEFAULT 0,
  sealed_secrets TEXT, -- config, the backend's secrets, and options
  deleted_at INTEGER,

  -- What is so. The reconciler writes this.
  status TEXT NOT NULL DEFAULT 'pending', -- pending, ready, error, kept, deleting or deleted
  error_message TEXT,
  ready_at INTEGER, -- the first time
  running_generation INTEGER, -- the last one to be ready
  running_plan TEXT, -- and its plan, which prices usage
  sealed_memo TEXT, -- the backend's own notes

  -- Work to do.
  due_at INTEGER, -- the next reconcile; null when idle
  overdue_since INTEGER, -- when work was first due, once the sweep has enqueued it again
  lease_id TEXT,
  lease_until INTEGER,
  woken INTEGER NOT NULL DEFAULT 0, -- a reconcile was asked for after the lease was taken
  attempts INTEGER NOT NULL DEFAULT 0, -- reconciles since the last change or result, for backoff
  trying_since INTEGER, -- the deadline counts from here
  recheck_at INTEGER, -- a step was lost, and may act until then

  -- Usage collection.
  metered_until INTEGER, -- usage may arise until then, so keep collecting
  collected_at INTEGER,
  usage_closed INTEGER NOT NULL DEFAULT 0, -- the collection after deletion is done

  -- Who ordered it, and how.
  user_role TEXT,
  post_ids TEXT, -- JSON array: the POSTs that may have been answered with 200; null if one surely was

  -- What passes between us and the vendor's own system.
  plan_requested INTEGER NOT NULL DEFAULT 0, -- 1 if a request named the plan, which has not run since; 2 if the operator's move did
  rotation TEXT, -- JSON: a rotation that was asked for, until its credentials are stored
  suspension TEXT, -- the reason, until it is ready again
  config_changed_at INTEGER, -- by converge or the operator's rotation, until an admin says that the app has the new config
  unbilled_since INTEGER, -- it was destroyed although its usage from then on could not be read

  -- Whether Fly knows of it. It does not if our reply to its POST was lost.
  acknowledged_at INTEGER, -- Fly first asked about it, or accepted a webhook about it
  disowned_at INTEGER, -- it is orphaned: Fly never has, and keeps answering 404, so it is not billed

  rotation_error TEXT, -- why the last rotation was given up, until one succeeds

  -- Evidence for a deletion that the backend reports.
  found_at INTEGER, -- the start of the last step in which converge found it
  gone_at INTEGER, -- the first time that converge reported it gone, until converge finds it again
  hold_reason TEXT, -- why that deletion waits for the operator

  -- Set by people.
  is_protected INTEGER NOT NULL DEFAULT 0, -- by an admin: only the operator can delete it
  operator_suspension TEXT, -- the operator's reason for a suspension, which converge cannot lift

  -- Rises with each write to its usage readings, which is guarded by the value that was read.
  usage_version INTEGER NOT NULL DEFAULT 0,

  -- Copied from its account, so that a request or a reconcile needs no other row.
  over_limit_until INTEGER,

  -- For one that came from an import and not from Fly's POST.
  origin TEXT, -- imported, or announced if Fly had to be told of it, as after a restore
  bill_from INTEGER, -- no usage of an earlier day is billed
  awaits_import_job INTEGER NOT NULL DEFAULT 0, -- the job that paces imports has not enqueued it yet

  -- As converge last reported it.
  is_sleeping INTEGER NOT NULL DEFAULT 0,

  -- Time in which a deletion can still be called off.
  waits_until INTEGER, -- with hold_reason: the hold then ends in deletion, without the operator
  kept_until INTEGER, -- it is deleted, and destroy waits, or waited, until then

  -- Its operator_suspension is the organization's, and ends with that.
  is_suspended_with_organization INTEGER NOT NULL DEFAULT 0
) STRICT, WITHOUT ROWID;
CREATE INDEX resources_by_organization ON resources (organization_id, deleted_at, name);
CREATE INDEX resources_by_name ON resources (name COLLATE NOCASE);
CREATE INDEX resources_unconfirmed ON resources (id) WHERE config_changed_at IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX resources_unbilled ON resources (deleted_at) WHERE unbilled_since IS NOT NULL;
CREATE INDEX resources_disowned ON resources (disowned_at) WHERE disowned_at IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX resources_by_status ON resources (status);
CREATE INDEX resources_by_due ON resources (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX resources_gone ON resources (deleted_at, organization_id) WHERE gone_at IS NOT NULL;
CREATE INDEX resources_by_age ON resources (ready_at) WHERE ready_at IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX resources_suspended ON resources (status) WHERE suspension IS NOT NULL AND deleted_at IS NULL;
CREATE INDEX resources_by_plan ON resources (plan) WHERE deleted_at IS NULL;
CREATE INDEX resources_awaiting_import_job ON resources (id) WHERE awaits_import_job;

-- These triggers keep `changes`, and the copy of the account's limit.
CREATE TRIGGER resource_changed AFTER UPDATE OF generation, status, suspension, sealed_memo ON resources
WHEN old.ready_at IS NOT NULL
AND (old.generation, old.status, old.suspension, old.sealed_memo)
  IS NOT (new.generation, new.status, new.suspension, new.sealed_memo)
BEGIN
  INSERT INTO changes (resource_id) VALUES (new.id);
END;

CREATE TRIGGER resource_inherits_limit AFTER INSERT ON resources
WHEN EXISTS (SELECT 1 FROM accounts WHERE id = new.organization_id AND over_limit_until IS NOT NULL)
BEGIN
  UPDATE resources SET over_limit_until = (SELECT over_limit_until FROM accounts WHERE id = new.organization_id)
  WHERE id = new.id;
END;

CREATE TRIGGER resource_limited AFTER UPDATE OF over_limit_until ON resources
WHEN old.ready_at IS NOT NULL
BEGIN
  INSERT INTO changes (resource_id) VALUES (new.id);
END;

-- Fly's events name a Machine; this finds its resource.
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
  data TEXT NOT NULL, -- JSON
  received_at INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (source, id)
) STRICT;
CREATE INDEX events_by_resource ON events (resource_id) WHERE resource_id IS NOT NULL;
CREATE INDEX events_by_purge ON events (purge_at);
CREATE INDEX events_unmatched ON events (machine_id) WHERE resource_id IS NULL;

-- Who changed what.
CREATE TABLE activity (
  id INTEGER PRIMARY KEY,
  resource_id TEXT NOT NULL,
  at INTEGER NOT NULL,
  actor TEXT, -- null for the provider itself
  summary TEXT NOT NULL,
  purge_at INTEGER NOT NULL
) STRICT;
CREATE INDEX activity_by_resource ON activity (resource_id);
CREATE INDEX activity_by_purge ON activity (purge_at);

-- The last error of each kind that the backend threw for a resource, without secrets.
CREATE TABLE backend_errors (
  resource_id TEXT NOT NULL, -- an order that failed may have no row in resources
  source TEXT NOT NULL, -- step, usage, reading (an invalid one), or request (a call inside one of Fly's or a customer's requests)
  error TEXT NOT NULL,
  failed_at INTEGER NOT NULL,
  failing_since INTEGER NOT NULL, -- the first failure of this run
  failing_until INTEGER NOT NULL, -- it counts as failing until then; a success moves this to the past
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, source)
) STRICT, WITHOUT ROWID;
CREATE INDEX backend_errors_by_end ON backend_errors (failing_until);
CREATE INDEX backend_errors_of_requests ON backend_errors (failing_until) WHERE source = 'request';
CREATE INDEX backend_errors_by_purge ON backend_errors (purge_at);

-- The first few resources to try a change of the backend's own, such as a new image.
CREATE TABLE rollouts (
  change TEXT NOT NULL,
  resource_id TEXT NOT NULL,
  has_succeeded INTEGER NOT NULL,
  PRIMARY KEY (change, resource_id)
) STRICT, WITHOUT ROWID;

-- == Tokens ==

CREATE TABLE tokens (
  id TEXT PRIMARY KEY,
  organization_id TEXT NOT NULL,
  resource_id TEXT,
  parent_id TEXT, -- the token that made this one
  kind TEXT NOT NULL,
  name TEXT NOT NULL,
  caveats TEXT NOT NULL, -- base64 of the caveat set
  sealed_key TEXT NOT NULL, -- the macaroon's root key
  created_by TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  expires_at INTEGER NOT NULL,
  revoked_at INTEGER,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX tokens_by_owner ON tokens (organization_id, resource_id);
CREATE INDEX tokens_by_parent ON tokens (parent_id) WHERE parent_id IS NOT NULL;
CREATE INDEX tokens_by_purge ON tokens (purge_at);

-- This trigger keeps `changes`.
CREATE TRIGGER token_changed AFTER UPDATE OF revoked_at, expires_at ON tokens
BEGIN
  INSERT INTO changes (token_id) VALUES (new.id);
END;

-- The tokens that a deletion revoked while it keeps the resource. A restore makes them work again.
CREATE TABLE kept_tokens (
  resource_id TEXT NOT NULL,
  token_id TEXT NOT NULL,
  PRIMARY KEY (resource_id, token_id)
) STRICT, WITHOUT ROWID;

-- == Outbox ==

-- For Fly. Only a resource's oldest pending webhook has a due_at, which keeps them in order.
CREATE TABLE webhooks (
  id INTEGER PRIMARY KEY,
  resource_id TEXT NOT NULL,
  action TEXT NOT NULL,
  snapshot TEXT NOT NULL, -- JSON: the resource at that moment, without secrets
  created_at INTEGER NOT NULL,
  state TEXT NOT NULL DEFAULT 'pending', -- pending, delivered, failed or resent
  attempts INTEGER NOT NULL DEFAULT 0,
  last_error TEXT,
  due_at INTEGER,
  overdue_since INTEGER,
  purge_at INTEGER,
  gives_way INTEGER NOT NULL DEFAULT 0 -- Fly answered 404: it is tried again, but holds back no later one
) STRICT;
CREATE INDEX webhooks_by_resource ON webhooks (resource_id);
CREATE INDEX webhooks_pending ON webhooks (resource_id) WHERE state = 'pending';
CREATE INDEX webhooks_failed ON webhooks (state) WHERE state = 'failed';
CREATE INDEX webhooks_by_due ON webhooks (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX webhooks_by_purge ON webhooks (purge_at) WHERE purge_at IS NOT NULL;

-- For customers.
CREATE TABLE notices (
  id TEXT PRIMARY KEY, -- names its cause, so that one cause has one notice
  organization_id TEXT NOT NULL,
  resource_id TEXT,
  kind TEXT NOT NULL,
  subject TEXT NOT NULL,
  text TEXT NOT NULL,
  created_at INTEGER NOT NULL, -- or when it was resent
  state TEXT NOT NULL DEFAULT 'pending', -- pending, delivered or failed. An obsolete one is deleted
  attempts INTEGER NOT NULL DEFAULT 0,
  last_error TEXT,
  due_at INTEGER,
  overdue_since INTEGER,
  purge_at INTEGER,

  -- What makes a notice obsolete before it has been sent.
  topic TEXT, -- a later notice of the same topic
  plan TEXT, -- leaving this plan
  expires_at INTEGER
) STRICT;
CREATE INDEX notices_failed ON notices (state, id) WHERE state = 'failed';
CREATE INDEX notices_by_due ON notices (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX notices_by_purge ON notices (purge_at) WHERE purge_at IS NOT NULL;
CREATE INDEX notices_by_organization ON notices (organization_id);
CREATE INDEX notices_by_topic ON notices (topic) WHERE topic IS NOT NULL;

-- == Billing: prices and periods ==
-- Open days are rated from billing's facts. A day that has closed is read from the ledger alone.

CREATE TABLE prices (
  plan TEXT NOT NULL,
  effective_at INTEGER NOT NULL, -- 0 for a plan's first terms, then a UTC midnight
  terms TEXT NOT NULL, -- JSON
  PRIMARY KEY (plan, effective_at)
) STRICT, WITHOUT ROWID;

CREATE TABLE plan_periods (
  resource_id TEXT NOT NULL,
  generation INTEGER NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  started_at INTEGER NOT NULL,
  ended_at INTEGER NOT NULL, -- 2^53 - 1 while it runs
  purge_at INTEGER,
  PRIMARY KEY (resource_id, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX plan_periods_by_organization ON plan_periods (organization_id, ended_at);
CREATE INDEX plan_periods_by_purge ON plan_periods (purge_at) WHERE purge_at IS NOT NULL;
CREATE INDEX plan_periods_running ON plan_periods (organization_id, plan, started_at) WHERE ended_at = 9007199254740991;

-- These triggers keep `accounts` and `shared_levels`.
CREATE TRIGGER period_started AFTER INSERT ON plan_periods
WHEN NOT EXISTS (SELECT 1 FROM accounts WHERE id = new.organization_id AND due_at IS NOT NULL)
BEGIN
  INSERT INTO accounts (id, settled_until, due_at)
  VALUES (new.organization_id, (new.started_at - 3600000) / 86400000 * 86400000, new.started_at + 3600000)
  ON CONFLICT DO UPDATE SET settled_until = max(settled_until, excluded.settled_until), due_at = excluded.due_at;
END;

CREATE TRIGGER period_ended AFTER UPDATE OF ended_at ON plan_periods
BEGIN
  DELETE FROM shared_levels WHERE resource_id = new.resource_id;
END;

-- For a period that had any, its read regions besides the primary one.
CREATE TABLE period_regions (
  resource_id TEXT NOT NULL,
  generation INTEGER NOT NULL,
  read_regions INTEGER NOT NULL,
  purge_at INTEGER,
  PRIMARY KEY (resource_id, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX period_regions_by_purge ON period_regions (purge_at) WHERE purge_at IS NOT NULL;

-- The periods that ended in a deletion which a restore has since undone. Their days are rated as they were.
CREATE TABLE undone_deletions (
  resource_id TEXT NOT NULL,
  generation INTEGER NOT NULL,
  PRIMARY KEY (resource_id, generation)
) STRICT, WITHOUT ROWID;

-- The time for which a plan's monthly price is waived. Rows are never purged, since a trial is given only once.
CREATE TABLE trials (
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL,
  started_at INTEGER NOT NULL,
  ends_at INTEGER NOT NULL,
  PRIMARY KEY (organization_id, plan)
) STRICT, WITHOUT ROWID;

-- == Billing: usage ==

-- The highest total that the backend has reported for a day. Only growth beyond it is billed.
CREATE TABLE usage_readings (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  total INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_readings_by_purge ON usage_readings (purge_at);

-- That growth, on the day that it is billed.
CREATE TABLE usage (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  month TEXT NOT NULL, -- YYYY-MM of the use itself, whose included amount applies
  generation INTEGER NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  quantity INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter, month, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_by_organization ON usage (organization_id, day);
CREATE INDEX usage_late ON usage (organization_id, day) WHERE month != substr(day, 1, 7);
CREATE INDEX usage_by_purge ON usage (purge_at);

-- These triggers keep `shared_usage`.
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

-- The last value of each lifetime counter.
CREATE TABLE usage_counters (
  resource_id TEXT NOT NULL,
  meter TEXT NOT NULL,
  value INTEGER NOT NULL,
  excess INTEGER NOT NULL DEFAULT 0, -- the part of value that the operator has rejected or corrected away
  fallen_to INTEGER, -- the last reading, if it is below value and may be a wrong one
  before_restart INTEGER, -- the value before a restart, for as long as that may turn out not to have been one
  PRIMARY KEY (resource_id, meter)
) STRICT, WITHOUT ROWID;

-- The ids of pushed events, so that each counts once.
CREATE TABLE usage_events (
  id TEXT PRIMARY KEY,
  purge_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_events_by_purge ON usage_events (purge_at);

-- Usage that is too large to bill without the operator.
CREATE TABLE held_usage (
  resource_id TEXT NOT NULL,
  source TEXT NOT NULL, -- total, lifetime or pushed
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  id TEXT NOT NULL UNIQUE,
  reading INTEGER NOT NULL, -- as the backend reported it; 0 if it was pushed
  quantity INTEGER NOT NULL, -- what it would add
  cents INTEGER NOT NULL, -- about what that would cost
  held_at INTEGER NOT NULL,
  due_at INTEGER, -- it is billed then; null if it is too large to compute
  overdue_since INTEGER,
  PRIMARY KEY (resource_id, source, day, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX held_usage_by_due ON held_usage (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX held_usage_by_age ON held_usage (held_at);

-- Changes to the usage of days that had closed, on the day that they are billed. Once that day is stored, each is
-- added to `usage` and deleted.
CREATE TABLE usage_amendments (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  used_on TEXT NOT NULL,
  generation INTEGER NOT NULL,
  correction_id TEXT NOT NULL, -- empty for usage that came late
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  quantity INTEGER NOT NULL, -- may be negative
  reason TEXT,
  cents INTEGER, -- with the next two, what it came to; only release 0.3.0 stored them
  billable INTEGER,
  included INTEGER,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter, used_on, generation, correction_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_amendments_by_organization ON usage_amendments (organization_id, day);
CREATE INDEX usage_amendments_unsettled ON usage_amendments (organization_id, day) WHERE cents IS NULL;
CREATE INDEX usage_amendments_by_purge ON usage_amendments (purge_at);

-- These triggers keep `accounts` and `shared_usage`.
CREATE TRIGGER usage_amended AFTER INSERT ON usage_amendments
WHEN NOT EXISTS (SELECT 1 FROM accounts WHERE id = new.organization_id AND due_at IS NOT NULL)
BEGIN
  INSERT INTO accounts (id, settled_until, due_at)
  VALUES (new.organization_id, unixepoch(new.day) * 1000, unixepoch(new.day) * 1000)
  ON CONFLICT DO UPDATE SET settled_until = max(settled_until, excluded.settled_until), due_at = excluded.due_at;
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

CREATE TRIGGER amendment_removed AFTER DELETE ON usage_amendments
BEGIN
  UPDATE shared_usage SET quantity = quantity - old.quantity
  WHERE (organization_id, month, plan, meter) = (old.organization_id, substr(old.used_on, 1, 7), old.plan, old.meter);
END;

-- The operator's corrections, so that the same id again changes nothing.
CREATE TABLE usage_corrections (
  resource_id TEXT NOT NULL,
  id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  total INTEGER NOT NULL,
  previous_total INTEGER NOT NULL,
  cents INTEGER NOT NULL, -- the difference that it made
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, id)
) STRICT, WITHOUT ROWID;
CREATE INDEX usage_corrections_by_purge ON usage_corrections (purge_at);

-- A day's reading that the operator has overruled, so that it is not billed when the backend reports it again.
CREATE TABLE wrong_readings (
  resource_id TEXT NOT NULL,
  day TEXT NOT NULL,
  meter TEXT NOT NULL,
  wrong_total INTEGER NOT NULL,
  is_mended INTEGER NOT NULL, -- the backend has since reported a total that fits the correction
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, day, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX wrong_readings_by_purge ON wrong_readings (purge_at);

-- == Billing: the ledger ==

-- How far each organization's days are stored, and what later days need of them.
CREATE TABLE ledgers (
  organization_id TEXT PRIMARY KEY,
  closed_until INTEGER, -- a midnight; null until the days from before the ledger begin to be stored
  earlier_rules_until INTEGER NOT NULL DEFAULT 0, -- the days before it closed under release 0.3.0 or earlier
  carried TEXT -- JSON: the running totals of each month
) STRICT;
CREATE INDEX ledgers_unfilled ON ledgers (organization_id) WHERE closed_until IS NULL;

-- Months before this one may be purged from ledger_lines.
CREATE TABLE ledger_horizon (
  id INTEGER PRIMARY KEY CHECK (id = 1),
  month TEXT NOT NULL
) STRICT;

-- The lines of closed days. A row holds one kind of line for a month. See src/billing/ledger/line-sql.ts.
CREATE TABLE ledger_lines (
  month TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  resource_id TEXT NOT NULL, -- empty for a credit, a waiver or a one-off charge
  resource_name TEXT NOT NULL,
  kind TEXT NOT NULL,
  plan TEXT NOT NULL,
  heading TEXT NOT NULL, -- JSON array: the version, and all else that the lines have in common
  days TEXT NOT NULL, -- JSON array: the figures of each day so far, with null for a day that has no such line
  generation INTEGER, -- set by packing if the lines' quantities are also the month's usage in that period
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

-- What the stored days have left of each credit and refund.
CREATE TABLE credit_balances (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL,
  cents INTEGER NOT NULL,
  reason TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  first_day TEXT NOT NULL,
  PRIMARY KEY (organization_id, id)
) STRICT, WITHOUT ROWID;

-- A credit that the operator took back pays for nothing from that day on.
CREATE TABLE credit_withdrawals (
  organization_id TEXT NOT NULL,
  credit_id TEXT NOT NULL,
  day TEXT NOT NULL,
  cents INTEGER NOT NULL, -- what was left of it
  PRIMARY KEY (organization_id, credit_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE one_off_charges (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL, -- chosen by the operator
  day TEXT NOT NULL,
  cents INTEGER NOT NULL,
  reason TEXT NOT NULL,
  PRIMARY KEY (organization_id, id)
) STRICT, WITHOUT ROWID;

-- Which days of a month's bill Fly has read.
CREATE TABLE bill_reads (
  organization_id TEXT NOT NULL,
  month TEXT NOT NULL,
  closed_days INTEGER NOT NULL, -- a bit for each day that was read after it had closed; the lowest is the first
  read_at INTEGER NOT NULL, -- the last time
  read_to TEXT NOT NULL, -- the last day that was asked for then
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (organization_id, month)
) STRICT, WITHOUT ROWID;
CREATE INDEX bill_reads_by_purge ON bill_reads (purge_at);

-- == Billing: credits and limits ==

CREATE TABLE credits (
  organization_id TEXT NOT NULL,
  id TEXT NOT NULL, -- the operator's choice
  cents INTEGER NOT NULL,
  reason TEXT NOT NULL,
  created_at INTEGER NOT NULL,
  first_day TEXT NOT NULL, -- the earliest that could still change
  PRIMARY KEY (organization_id, id)
) STRICT, WITHOUT ROWID;
CREATE INDEX credits_by_first_day ON credits (organization_id, first_day);

-- What release 0.3.0 and earlier fixed of the draws of each day. It is read only to store those days in the ledger.
CREATE TABLE credit_draws (
  organization_id TEXT NOT NULL,
  day TEXT NOT NULL,
  credit_id TEXT NOT NULL,
  cents INTEGER NOT NULL,
  PRIMARY KEY (organization_id, day, credit_id)
) STRICT, WITHOUT ROWID;

-- An organization's limit on a month's charges for counters, from a day on. A day that begins above it has a row too.
CREATE TABLE spending_limits (
  organization_id TEXT NOT NULL,
  day TEXT NOT NULL,
  cents INTEGER, -- null for no limit
  charged_cents INTEGER NOT NULL, -- the month's charges when it was set, which a lower limit does not refund
  waived_cents INTEGER NOT NULL, -- what that day had waived by then, which a higher limit does not bill
  PRIMARY KEY (organization_id, day)
) STRICT, WITHOUT ROWID;

-- The same sums, for a day that bills or corrects an earlier month which is above its limit. Kept until the day is stored.
CREATE TABLE late_limits (
  organization_id TEXT NOT NULL,
  day TEXT NOT NULL,
  late_month TEXT NOT NULL,
  cents INTEGER,
  charged_cents INTEGER NOT NULL,
  waived_cents INTEGER NOT NULL,
  PRIMARY KEY (organization_id, day, late_month)
) STRICT, WITHOUT ROWID;

-- == Billing: revenue ==

-- When an organization's days are next stored and summed up, and its alert and limit checked.
CREATE TABLE accounts (
  id TEXT PRIMARY KEY, -- the organization's
  settled_until INTEGER NOT NULL, -- a midnight: how far release 0.3.0 had fixed credit_draws
  refreshed_at INTEGER NOT NULL DEFAULT 0, -- zero or less while its sums are known to be out of date
  alert_cents INTEGER, -- tell its admins when a month's charges pass this
  due_at INTEGER, -- null once it has nothing left to charge for
  overdue_since INTEGER,
  limit_cents INTEGER, -- its present spending limit; spending_limits has the history
  over_limit_until INTEGER, -- the end of the month in which it has reached that limit
  quiet_until INTEGER NOT NULL DEFAULT 0 -- new usage does not make it due before then
) STRICT, WITHOUT ROWID;
CREATE INDEX accounts_by_due ON accounts (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX accounts_by_refresh ON accounts (refreshed_at) WHERE due_at IS NOT NULL;

-- The sums of the last days' lines. They count only for days that the ledger does not have.
CREATE TABLE revenue (
  day TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL, -- empty for credits, which are negative
  cents INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (day, organization_id, plan)
) STRICT, WITHOUT ROWID;
CREATE INDEX revenue_by_purge ON revenue (purge_at);

-- == Billing: packing ==

-- A closed month of `usage`, a row for each meter and period in place of one for each day, unless a row of
-- ledger_lines has the same quantities. Its readings are deleted where they equal it.
CREATE TABLE packed_usage (
  resource_id TEXT NOT NULL,
  month TEXT NOT NULL,
  meter TEXT NOT NULL,
  generation INTEGER NOT NULL,
  organization_id TEXT NOT NULL,
  resource_name TEXT NOT NULL,
  plan TEXT NOT NULL,
  days TEXT NOT NULL, -- JSON array, in version 1 of 31 quantities, with null for a day that had no row
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, month, meter, generation)
) STRICT, WITHOUT ROWID;
CREATE INDEX packed_usage_by_organization ON packed_usage (organization_id, month);
CREATE INDEX packed_usage_by_purge ON packed_usage (purge_at);

-- Release 0.3.0 packed `revenue` likewise. Nothing reads these rows, and they expire.
CREATE TABLE packed_revenue (
  month TEXT NOT NULL,
  organization_id TEXT NOT NULL,
  plan TEXT NOT NULL,
  days TEXT NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (month, organization_id, plan)
) STRICT, WITHOUT ROWID;
CREATE INDEX packed_revenue_by_purge ON packed_revenue (purge_at);

-- A packed month that keeps its rows in usage_readings, since some of its usage had no reading.
CREATE TABLE kept_readings (
  resource_id TEXT NOT NULL,
  month TEXT NOT NULL,
  meter TEXT NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (resource_id, month, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX kept_readings_by_purge ON kept_readings (purge_at);

-- How far packing has got.
CREATE TABLE packing (
  id TEXT PRIMARY KEY, -- always usage
  month TEXT NOT NULL,
  last_id TEXT NOT NULL, -- of a resource, or for revenue of an organization
  due_at INTEGER,
  overdue_since INTEGER
) STRICT, WITHOUT ROWID;
CREATE INDEX packing_by_due ON packing (due_at) WHERE due_at IS NOT NULL;

-- == Billing: shared usage ==

-- A month's usage under each shared plan, so that one resource's allowance needs none of the others' rows. Bills
-- never read it. Triggers keep it, also under an earlier release.
CREATE TABLE shared_usage (
  organization_id TEXT NOT NULL,
  month TEXT NOT NULL, -- empty for the sum of a gauge's present levels
  plan TEXT NOT NULL,
  meter TEXT NOT NULL,
  quantity REAL NOT NULL,
  purge_at INTEGER,
  PRIMARY KEY (organization_id, month, plan, meter)
) STRICT, WITHOUT ROWID;
CREATE INDEX shared_usage_by_purge ON shared_usage (purge_at) WHERE purge_at IS NOT NULL;

-- Always empty. An insert into it adds to that table instead, if the plan has ever been shared.
-- It is not a view, because an export lists triggers before views, and could then not be loaded.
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

-- What each running resource adds to the level of a shared gauge.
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

-- == Operator ==

-- What the operator has done. An entry is written before its action, so that none can be missed.
CREATE TABLE audit (
  id INTEGER PRIMARY KEY,
  at INTEGER NOT NULL,
  action TEXT NOT NULL,
  target TEXT,
  detail TEXT,
  via TEXT NOT NULL, -- console or api
  token TEXT NOT NULL, -- the start of the SHA-256 of the ADMIN_TOKEN that was used
  error TEXT, -- if the action was refused or failed
  purge_at INTEGER NOT NULL
) STRICT;
CREATE INDEX audit_by_target ON audit (target);
CREATE INDEX audit_by_purge ON audit (purge_at);

-- The conditions that the operator has been alerted of, until they end. The alerts themselves are rows of
-- notices with an empty organization_id.
CREATE TABLE alerts (
  kind TEXT PRIMARY KEY,
  since INTEGER NOT NULL,
  alerted_at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- How many cases an open alert had when the operator last heard of it, or fewer if it has shrunk much since.
CREATE TABLE alert_counts (
  kind TEXT PRIMARY KEY,
  count INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- What the provider has noticed or put right by itself, for the operator to see.
CREATE TABLE findings (
  kind TEXT NOT NULL, -- that of its alert
  subject_id TEXT NOT NULL, -- of the resource or the organization
  detail TEXT NOT NULL,
  found_at INTEGER NOT NULL,
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (kind, subject_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX findings_by_purge ON findings (purge_at);

-- The latest of each kind of trouble that leaves no other trace in D1, such as a request that failed.
CREATE TABLE incidents (
  kind TEXT PRIMARY KEY,
  detail TEXT NOT NULL,
  at INTEGER NOT NULL
) STRICT, WITHOUT ROWID;

-- Work on many resources, done a few at a time in order of id.
CREATE TABLE fleet_jobs (
  id TEXT PRIMARY KEY,
  task TEXT NOT NULL, -- JSON: what to do, and to which resources
  created_at INTEGER NOT NULL,
  total INTEGER NOT NULL, -- how many matched at the start
  state TEXT NOT NULL DEFAULT 'running', -- running, paused, finished or cancelled
  done INTEGER NOT NULL DEFAULT 0,
  skipped INTEGER NOT NULL DEFAULT 0,
  last_error TEXT, -- why the last one failed or was skipped
  last_id TEXT NOT NULL DEFAULT '', -- with the next two, how far a job of release 0.3.0 had got
  page TEXT NOT NULL DEFAULT '[]',
  page_started_at INTEGER NOT NULL DEFAULT 0,
  due_at INTEGER,
  overdue_since INTEGER,
  purge_at INTEGER NOT NULL,
  failed INTEGER NOT NULL DEFAULT 0,
  waiting INTEGER NOT NULL DEFAULT 0,
  failed_in_a_row INTEGER NOT NULL DEFAULT 0,
  has_targets INTEGER NOT NULL DEFAULT 0 -- its resources are listed in job_targets
) STRICT, WITHOUT ROWID;
CREATE INDEX fleet_jobs_paused ON fleet_jobs (state) WHERE state = 'paused';
CREATE INDEX fleet_jobs_by_due ON fleet_jobs (due_at) WHERE due_at IS NOT NULL;
CREATE INDEX fleet_jobs_by_purge ON fleet_jobs (purge_at);

-- A job's resources, and what has come of each.
CREATE TABLE job_targets (
  job_id TEXT NOT NULL,
  resource_id TEXT NOT NULL,
  outcome TEXT NOT NULL DEFAULT 'queued', -- then started, and then done, failed, skipped or waiting
  detail TEXT, -- why it is not done
  tries INTEGER NOT NULL DEFAULT 0,
  started_at INTEGER,
  ready_generation INTEGER, -- the resource's generation just before that, if it was ready
  purge_at INTEGER NOT NULL,
  PRIMARY KEY (job_id, resource_id)
) STRICT, WITHOUT ROWID;
CREATE INDEX job_targets_by_outcome ON job_targets (job_id, outcome, tries);
CREATE INDEX job_targets_by_purge ON job_targets (purge_at);

-- This trigger keeps the job's counts.
CREATE TRIGGER job_target_changed AFTER UPDATE OF outcome ON job_targets
BEGIN
  UPDATE fleet_jobs SET
    done = done + (new.outcome = 'done') - (old.outcome = 'done'),
    failed = failed + (new.outcome = 'failed') - (old.outcome = 'failed'),
    skipped = skipped + (new.outcome = 'skipped') - (old.outcome = 'skipped'),
    waiting = waiting + (new.outcome IN ('started', 'waiting')) - (old.outcome IN ('started', 'waiting')),
    failed_in_a_row = iif(new.outcome = 'done', 0, failed_in_a_row + (new.outcome = 'failed')),
    last_error = iif(new.outcome IN ('failed', 'skipped'), new.resource_id || ': ' || new.detail, last_error)
  WHERE id = new.job_id;
END;
