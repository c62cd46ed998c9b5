import { refuse } from './gate.ts'
import type { App } from './platform.ts'

/** The Hono environment of the routes under /v1/apps/:app. */
export type AppEnv = { Variables: { app: App } }

export function byId<T extends { id: string }>(items: T[], id: string): T {
  const found = items.find((item) => item.id === id)
  if (!found) throw refuse(404, 'not_found')
  return found
}
