import { Hono } from 'hono'
import { listAudit } from '../operator/audit-sql.ts'
import { Table, Time } from '../ui/parts.tsx'
import type { ConsoleEnv } from './frame.tsx'

const PAGE = 100

export const auditPage = new Hono<ConsoleEnv>().get('/audit', async (c) => {
  const { runtime, console } = c.var
  const entries = await runtime.db.all(listAudit(PAGE, Number(c.req.query('after')) || undefined))
  const after = entries[PAGE - 1]?.id
  return console.render(
    'Audit',
    <section class="card">
      <Table
        columns={['When', 'Action', 'Target', 'Detail', 'By']}
        empty="The operator has done nothing yet."
        rows={entries.map(({ at, action, target, detail, via, token, error }) => [
          <Time at={at} />,
          action,
          target,
          <span>
            {detail}
            {error && <span class="bad block">Failed: {error}</span>}
          </span>,
          <span>
            {via}, token <code>{token}</code>
          </span>,
        ])}
      />
      {after && <a href={`?after=${after}`}>Older</a>}
    </section>,
  )
})
