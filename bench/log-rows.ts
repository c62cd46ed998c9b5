// A Worker that counts what a log store writes for many requests with one small body.

import { splitLines } from '../src/backends/logs/parsing/split-lines.ts'
import { toBatch } from '../src/backends/logs/storage/chunks.ts'
import { LogStore } from '../src/backends/logs/storage/store.ts'
import { rowsWritten } from '../test/backends/logs/rows.ts'

const REQUESTS = 900

export class CountedStore extends LogStore {
  async measure(body) {
    const { storage } = this.ctx
    const batch = toBatch(splitLines(body), Date.now())
    await this.configure({ retention: 86_400_000 })
    await this.append(batch)
    const sizeBefore = storage.sql.databaseSize
    const appended = await rowsWritten(storage, async () => {
      for (let count = 0; count < REQUESTS; count++) await this.append(batch)
    })
    const overhead = (storage.sql.databaseSize - sizeBefore) / REQUESTS - batch.bytes
    const collected = await rowsWritten(storage, () => this.usage('2000-01-01', { close: false }))
    storage.sql.exec('UPDATE chunks SET received_at = 0')
    const expired = await rowsWritten(storage, () => this.alarm())
    return {
      'Rows written by a small request': appended / REQUESTS,
      'Rows written at its expiry': expired / (REQUESTS + 1),
      'Rows written by a collection of usage': collected,
      [`Bytes stored beyond a request's one line of ${batch.bytes}`]: Math.round(overhead),
    }
  }
}

export default {
  fetch: async (request, { STORES }) =>
    Response.json(await STORES.getByName('counted').measure(await request.bytes())),
}
