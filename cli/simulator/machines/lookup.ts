import { refuse } from './gate.ts'
import type { App } from './platform.ts'

/** Of routes under an app. */
export type AppEnv = { Variables: { app: App } }

export function byId<T extends { id: string }>(items: T[], id: string): T {
  const found = items.find((item) => item.id === id)
  if (!found) throw refuse(404, 'not_found')
  return found
}
