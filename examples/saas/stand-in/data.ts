// What the stand-in remembers. It is plain JSON, so that it can be kept in a file.

export const PLANS = ['starter', 'pro'] as const

export interface User {
  id: string
  name?: string
  email?: string
  role: 'admin' | 'member'
}

export interface Team {
  id: number
  externalId: string
  name?: string
  email?: string
  users: User[]
}

export interface Project {
  id: number
  externalId: string
  teamId: number
  /** Unique among all teams. */
  name: string
  plan: string
  suspension: string | null
  isPaused?: boolean
  keys: { id: number; secret: string }[]
  eventsByDay: Record<string, number>
}

/** Who a login link or a session is for. */
export interface Visit {
  teamId: number
  userId: string
  projectId?: number
  /** Unix milliseconds. */
  expiresAt: number
}

export interface Data {
  lastId: number
  teams: Team[]
  projects: Project[]
  loginLinks: (Visit & { token: string })[]
}

export const emptyData = (): Data => ({ lastId: 0, teams: [], projects: [], loginLinks: [] })
