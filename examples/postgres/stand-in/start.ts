// If this file exists, `npm start` and `npm run demo` run it beside the Worker.
import { join } from 'node:path'
import { type Server, startPostgres } from './server.ts'

export { demo } from './demo.ts'

/** `state` is a folder that outlasts a restart. */
export const start = ({ state, port }: { state: string; port: number }): Promise<Server> =>
  startPostgres(port, join(state, 'postgres'))
