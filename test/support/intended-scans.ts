// Every scan that the SQL is allowed to make. To allow another, copy from the failure the step of the plan and
// a telling part of the statement, and say why the rows stay few. test/store/scans.test.ts fails for an entry
// that matches nothing, so the statement must also run there.

export const INTENDED_SCANS = [
  {
    sql: 'SELECT min(started_at) FROM plan_periods',
    steps: ['SEARCH plan_periods USING PRIMARY KEY'],
    reason: 'It finds the first month to pack, once in the life of a database.',
  },
  {
    sql: 'INDEXED BY resources_unconfirmed',
    steps: ['SCAN resources USING INDEX resources_unconfirmed'],
    reason: 'The index holds only the resources that are being counted.',
  },
  {
    sql: 'WHERE awaits_import_job LIMIT 100',
    steps: ['SCAN resources USING INDEX resources_awaiting_import_job'],
    reason: 'The index holds only the imports that are still to be enqueued, so the LIMIT ends the scan.',
  },
  {
    sql: 'WHERE closed_until IS NULL LIMIT ?',
    steps: ['SCAN ledgers USING INDEX ledgers_unfilled'],
    reason: 'The index holds only the ledgers that are still to be filled, so the LIMIT ends the scan.',
  },
  {
    sql: 'DELETE FROM prices WHERE effective_at > ?',
    steps: ['SCAN prices'],
    reason: 'The sweep looks for dated prices that have been called off. The table is small.',
  },
  {
    sql: 'SELECT plan FROM prices WHERE plan NOT IN',
    steps: ['SCAN prices'],
    reason: 'The sweep looks for plans that were once sold and are no longer declared. The table is small.',
  },
  {
    sql: 'count(DISTINCT organization_id)',
    steps: ['SCAN resources USING COVERING INDEX resources_by_organization'],
    reason:
      'The limit on deletions is a share of all organizations. An isolate counts them once in ten minutes at most.',
  },
  {
    sql: 'FROM prices ORDER BY plan, effective_at',
    steps: ['SCAN prices'],
    reason: 'A bill needs the terms of every plan. A plan gets a row only on a day when its terms change.',
  },
  {
    sql: "count(*) FROM webhooks WHERE state = 'pending'",
    steps: ['SCAN webhooks USING COVERING INDEX webhooks_pending'],
    reason: "The operator's status counts the pending webhooks, and this index holds no others.",
  },
  {
    sql: 'count(*) AS count, min(coalesce(overdue_since, due_at))',
    steps: [
      'SEARCH resources USING INDEX resources_by_due (due_at<?)',
      'SEARCH webhooks USING INDEX webhooks_by_due (due_at<?)',
    ],
    reason:
      "The operator's status counts overdue resources and webhooks, which are few while the queues keep up.",
  },
  {
    sql: ') WHERE is_urgent',
    steps: [
      'SEARCH accounts USING INDEX accounts_by_due (due_at<?)',
      'SEARCH fleet_jobs USING INDEX fleet_jobs_by_due (due_at<?)',
      'SEARCH notices USING INDEX notices_by_due (due_at<?)',
      'SEARCH held_usage USING INDEX held_usage_by_age (held_at<?)',
      'SEARCH resources USING INDEX resources_by_due (due_at<?)',
      'SEARCH resources USING INDEX resources_disowned (disowned_at<?)',
      'SEARCH resources USING INDEX resources_unbilled (deleted_at>?)',
      'SEARCH webhooks USING INDEX webhooks_by_due (due_at<?)',
    ],
    reason:
      'The range holds only what may need the operator, and the LIMIT of the SELECT around it ends the scan.',
  },
  {
    sql: 'WHERE due_at <= ? LIMIT 1 OFFSET ?',
    steps: ['resources', 'webhooks', 'notices', 'accounts', 'fleet_jobs'].map(
      (table) => `SEARCH ${table} USING COVERING INDEX ${table}_by_due (due_at<?)`,
    ),
    reason: 'It asks whether there is more than a page of late work, and stops after that page.',
  },
  {
    sql: 'ORDER BY refreshed_at LIMIT ?',
    steps: ['SCAN accounts USING INDEX accounts_by_refresh'],
    reason: 'The index holds only active accounts, in the order that is wanted, so the LIMIT ends the scan.',
  },
  {
    sql: 'DELETE FROM changes WHERE id <=',
    steps: ['SEARCH changes USING INTEGER PRIMARY KEY (rowid<?)'],
    reason: 'Each sweep deletes the whole range, so it holds only as many rows as came since the last sweep.',
  },
  {
    sql: 'max(id) FROM changes',
    steps: ['SEARCH changes'],
    reason: 'SQLite finds the highest primary key by reading one row.',
  },
  {
    sql: 'max(version) AS version FROM schema_version',
    steps: ['SEARCH schema_version'],
    reason: 'SQLite finds the highest primary key by reading one row.',
  },
]

const allows = ({ sql, steps }, scan) => steps.includes(scan.step) && scan.sql.includes(sql)

export const isIntended = (scan) => INTENDED_SCANS.some((entry) => allows(entry, scan))

/** The steps in `entries` that none of `scans` needs. */
export const findUnused = (entries, scans) =>
  entries
    .flatMap(({ sql, steps }) => steps.map((step) => ({ sql, steps: [step] })))
    .filter((entry) => !scans.some((scan) => allows(entry, scan)))
