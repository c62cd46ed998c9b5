import assert from 'node:assert/strict'

const FIELDS = ['status', 'error_message', 'name', 'plan', 'read_regions', 'suspended']
/** A webhook that is late has these as they were when it was queued. */
const FROZEN_FIELDS = FIELDS.filter((field) => field !== 'suspended')

const show = (view, fields = FIELDS) => JSON.stringify(view, fields)

const DELETED = { status: 'deleted' }

const viewOfWebhook = ({ action, resource }) => (action === 'resource.deleted' ? DELETED : resource)

/** The operator's list, unlike Fly's GET, can be read without showing that Fly knows a resource. */
export async function checkStatuses(world) {
  const reports = new Map((await world.list('/resources')).map((report) => [report.id, report]))
  for (const { id, view, isLive, isHeld, isWaiting } of world.resources.values()) {
    const report = reports.get(id)
    assert.equal(Boolean(report && !report.deleted_at), isLive, `${id} should ${isLive ? '' : 'not '}be live`)
    if (!isLive) continue
    const expected = show({ ...view, status: view.suspended ? 'suspended' : view.status })
    assert.equal(show(report), expected, `${id} is ${show(report)}, but should be ${expected}`)
    const doubt = (isWaiting && 'waiting') || (isHeld && 'held') || 'undoubted'
    assert.equal(
      (report.waits_until && 'waiting') || (report.hold_reason && 'held') || 'undoubted',
      doubt,
      `${id} should be ${doubt}`,
    )
  }
}

function knowledgeOf({ seen }, { id, viewAtImport }) {
  // Fly is told nothing of a plain import, since it knows the resource already.
  if (!seen.byFly.has(id)) seen.byFly.set(id, { resultIndex: 0, lastTold: show(viewAtImport) })
  return seen.byFly.get(id)
}

/** Each webhook tells of a result, and of none that is older than the last. */
function takeWebhook(world, { resource, webhook, status, resultCount }) {
  const knowledge = knowledgeOf(world, resource)
  const view = viewOfWebhook(webhook)
  const told = show(view, FROZEN_FIELDS)
  const possible = resource.results.slice(knowledge.resultIndex, resultCount)
  const offset = possible.findIndex((result) => show(result, FROZEN_FIELDS) === told)
  assert(offset >= 0, `${resource.id} had no such result since its last webhook: ${told}`)
  knowledge.resultIndex += offset
  knowledge.checkedView = undefined
  if (status === 200 || (status === 404 && view === DELETED)) knowledge.lastTold = show(view)
}

/** There is something new to check only after a webhook, or a change. */
async function checkAgreement(world, resource) {
  const { id, view, awaitsResult } = resource
  const knowledge = knowledgeOf(world, resource)
  const { lastTold } = knowledge
  if (awaitsResult || knowledge.checkedView === show(view)) return
  knowledge.checkedView = show(view)

  if (lastTold !== show(view)) {
    const { webhooks } = await world.inspect(id)
    const isUndelivered = ['pending', 'failed'].includes(webhooks[0]?.state)
    assert(isUndelivered, `${id} is ${show(view)}, but Fly was last told ${lastTold}`)
    return
  }
  const { status, body } = await world.asFly('GET', `/extensions/${id}`)
  const read = show(status === 404 ? DELETED : body)
  assert.equal(read, lastTold, `${id} reads as ${read}, but Fly was last told ${lastTold}`)
}

export async function checkWebhooks(world) {
  for (const attempt of world.webhooks.splice(0)) takeWebhook(world, attempt)
  for (const resource of world.resources.values()) await checkAgreement(world, resource)
}
