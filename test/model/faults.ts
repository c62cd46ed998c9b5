import { MINUTE } from '../support/world.ts'

/** No invocation outlasts 15 minutes, so no task stalls for longer, however often it does. */
const LONGEST_STALL = 14 * MINUTE

/** Makes chosen calls fail or stall, before or after they take effect. */
export function createFaults() {
  let armed = []
  let stalled = []
  let onStall = () => {}
  let mayStall = true

  const strike = async ({ how }) => {
    if (how === 'throw' || !mayStall) throw new Error('injected fault')
    await new Promise((resume) => {
      stalled.push({ resume })
      onStall()
    })
  }
  /** Runs `work` until it ends or something stalls. A stalled task goes on when it is resumed. */
  async function runTask(work, since = Date.now()) {
    const stall = new Promise((resolve) => {
      onStall = resolve
    })
    const task = work()
    await Promise.race([task, stall])
    for (const entry of stalled) {
      entry.task ??= task
      entry.since ??= since
    }
  }
  const resume = (entry) => {
    stalled = stalled.filter((other) => other !== entry)
    return runTask(() => {
      entry.resume()
      return entry.task
    }, entry.since)
  }

  return {
    runTask,
    arm: (fault) => armed.push({ ...fault }),
    /** Wraps one call to `target`. A fault lets `skip` calls pass, and strikes the next. */
    async through(target, effect) {
      const fault = armed.find((fault) => fault.target === target)
      if (!fault || fault.skip-- > 0) return effect()
      armed = armed.filter((other) => other !== fault)
      if (fault.when === 'before') await strike(fault)
      const result = await effect()
      if (fault.when === 'after') await strike(fault)
      return result
    },
    /** For work that makes several calls at once, which `runTask` could not follow. A stall throws instead. */
    async withoutStalls(work) {
      mayStall = false
      await work()
      mayStall = true
    },
    resumeOne: (pick) => stalled.length > 0 && resume(stalled[pick % stalled.length]),
    async resumeBefore(time) {
      const overdue = () => stalled.find(({ since }) => since + LONGEST_STALL < time)
      for (let entry = overdue(); entry; entry = overdue()) await resume(entry)
    },
    disarm() {
      armed = []
    },
  }
}
