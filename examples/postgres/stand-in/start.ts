// `npm start` and `npm run demo` run this beside the Worker, for as long as the file exists.
import { join } from 'node:path'
import { type Server, startPostgres } from './server.ts'

export { demo } from './demo.ts'

/** `state` is a folder that outlasts a restart. */
export const start = ({ state, port }: { state: string; port: number }): Promise<Server> =>
  startPostgres(port, join(state, 'postgres'))
