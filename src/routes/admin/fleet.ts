// The operator's routes for many resources at once.

import { Hono } from 'hono'
import { firstRow } from '../../db/results.ts'
import { allowLargeBody } from '../../http/body.ts'
import type { AppEnv } from '../../http/context.ts'
import { describeRoute } from '../../http/describe.ts'
import { validate } from '../../http/validate.ts'
import * as actions from '../../operator/actions.ts'
import { findJob, listJobs } from '../../operator/fleet/job-sql.ts'
import { noSuchJob } from '../../operator/fleet/jobs.ts'
import { fleetMoveRequest, previewFleetMove } from '../../operator/fleet/preview-move.ts'
import { fleetRotationRequest } from '../../operator/fleet/rotations.ts'
import { listTargets, targetQuery } from '../../operator/fleet/target-sql.ts'
import { jobReport, resourceReport, targetReport } from '../../operator/reports.ts'
import { resourceFilter } from '../../operator/search-sql.ts'
import { exportRow } from '../../operator/transfer/export.ts'
import { importRequest } from '../../operator/transfer/import.ts'
import { listHeld } from '../../resources/holds/hold-sql.ts'
import { afterId, fromOperator, PAGE, pageOf } from './operator.ts'

export const adminFleetRoutes = (): Hono<AppEnv> =>
  new Hono<AppEnv>()
    .post(
      '/refresh',
      describeRoute('Start a job that reconciles all resources that match'),
      fromOperator,
      validate('json', resourceFilter),
      async (c) => c.json(jobReport(await actions.refreshFleet(c.var.operator, c.req.valid('json')))),
    )
    .post(
      '/plan-moves',
      describeRoute('Start a job that moves all resources on one plan to another'),
      fromOperator,
      validate('json', fleetMoveRequest),
      async (c) => {
        const { from, to, dry_run: isDryRun } = c.req.valid('json')
        const preview = await previewFleetMove(c.var.runtime, from, to)
        const job = isDryRun ? undefined : jobReport(await actions.moveFleet(c.var.operator, from, to))
        return c.json({ ...preview, job })
      },
    )
    .post(
      '/rotations',
      describeRoute('Start a job that rotates the credentials of all resources that match'),
      fromOperator,
      validate('json', fleetRotationRequest),
      async (c) => {
        const { job, ...counts } = await actions.rotateFleet(c.var.operator, c.req.valid('json'))
        return c.json({ ...counts, job: job && jobReport(job) })
      },
    )
    .post(
      '/imports',
      describeRoute('Take on resources that the backend has already: all of them, or none'),
      fromOperator,
      allowLargeBody,
      validate('json', importRequest),
      async (c) => c.json(await actions.importMany(c.var.operator, c.req.valid('json'))),
    )
    .get(
      '/exports',
      describeRoute('List the live resources as an import takes them, with their secrets sealed'),
      fromOperator,
      validate('query', afterId),
      async (c) =>
        c.json(pageOf(await actions.exportPage(c.var.operator, c.req.valid('query').after, PAGE), exportRow)),
    )
    .get('/jobs', describeRoute('List the latest jobs'), fromOperator, async (c) =>
      c.json({ items: (await c.var.runtime.db.all(listJobs(Date.now(), PAGE))).map(jobReport) }),
    )
    .get('/jobs/:jobId', describeRoute("Get a job's progress"), fromOperator, async (c) => {
      const job = await c.var.runtime.db.first(findJob(c.req.param('jobId')))
      if (!job) throw noSuchJob()
      return c.json(jobReport(job))
    })
    .get(
      '/jobs/:jobId/resources',
      describeRoute("List a job's resources, with what came of each"),
      fromOperator,
      validate('query', targetQuery),
      async (c) => {
        const id = c.req.param('jobId')
        const { job, targets } = await c.var.runtime.db.batch({
          job: firstRow(findJob(id)),
          targets: listTargets(id, c.req.valid('query'), PAGE),
        })
        if (!job) throw noSuchJob()
        return c.json(pageOf(targets, targetReport))
      },
    )
    .post('/jobs/:jobId/resume', describeRoute('Resume a paused job'), fromOperator, async (c) => {
      const id = c.req.param('jobId')
      await actions.resumeJob(c.var.operator, id)
      return c.json({ id })
    })
    .delete('/jobs/:jobId', describeRoute('Cancel what is left of a job'), fromOperator, async (c) => {
      const id = c.req.param('jobId')
      await actions.cancelJob(c.var.operator, id)
      return c.json({ id })
    })
    .get(
      '/held-deletions',
      describeRoute('List the deletions that wait for the operator'),
      fromOperator,
      validate('query', afterId),
      async (c) =>
        c.json(
          pageOf(await c.var.runtime.db.all(listHeld(PAGE, c.req.valid('query').after)), resourceReport),
        ),
    )
    .post(
      '/held-deletions/confirm',
      describeRoute('Carry out held deletions'),
      fromOperator,
      validate('json', actions.confirmationRequest),
      async (c) => c.json(await actions.confirmDeletions(c.var.operator, c.req.valid('json').ids)),
    )
