/** The rows that Cloudflare bills for `work`: SQL's own count, and one for each value put and each alarm set. */
export async function rowsWritten(storage, work) {
  const cursors = []
  let others = 0
  const watch = (owner, method, see) => {
    const real = owner[method].bind(owner)
    owner[method] = (...values) => {
      const result = real(...values)
      see(result)
      return result
    }
    return () => delete owner[method]
  }
  const undos = [
    watch(storage.sql, 'exec', (cursor) => cursors.push(cursor)),
    watch(storage.kv, 'put', () => others++),
    watch(storage, 'setAlarm', () => others++),
  ]
  try {
    await work()
  } finally {
    for (const undo of undos) undo()
  }
  return cursors.reduce((sum, cursor) => sum + cursor.rowsWritten, others)
}
