// How an operation chooses its resource.

/** Unusual states are short, so a resource that is in one gets more than its share of what happens. */
function interestOf({ isKnownToFly, isHeld, isSuspended, status }) {
  if (!isKnownToFly || isHeld) return 4
  return isSuspended || status !== 'ready' ? 2 : 1
}

/** Makes an operation's `run` from one that takes a live resource. It does nothing if none fits. */
export const onResource =
  (run, fits = () => true) =>
  (world) => {
    const candidates = world.live().filter((resource) => fits(resource, world))
    const resource = world.random.weighted(candidates, interestOf)
    if (!resource) return false
    world.note(`  ${resource.id}: ${world.operation}`)
    return run(world, resource)
  }

/** The same for the resource's project in the vendor's system. */
export const onProject = (run) =>
  onResource(
    (world, resource) => run(world, world.vendor.projects.get(resource.id), resource),
    ({ id }, { vendor }) => vendor.projects.has(id),
  )

/** Makes an operation's `run` from one that takes an item of one of the operator's lists. */
export const onListed = (path, run) => async (world) => {
  const item = world.random.pick(await world.list(path))
  return item !== undefined && run(world, item)
}

const MOST_LIVE = 6

export const hasRoom = (world) => world.live().length < MOST_LIVE
