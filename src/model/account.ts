// People and organizations, under Fly's ids.

export type Role = 'admin' | 'member'

export interface User {
  id: string
  email?: string
  name?: string
}

export interface Organization {
  id: string
  name?: string
  /** Fly's alias for all of its admins, where that has been read. */
  email?: string
}

export interface Membership extends Organization {
  role: Role
}

export interface Session {
  user: User
  /** As of the user's latest sign-in, in any browser. */
  memberships: Membership[]
}

export const nameOf = (user: User): string => user.email ?? user.name ?? user.id

export const membershipOf = (session: Session | undefined, organizationId: string): Membership | undefined =>
  session?.memberships.find(({ id }) => id === organizationId)

/** Who ordered a resource; in `signIn` and `panel`, who is there. Fly's addresses are aliases that forward. */
export interface Customer {
  /** `email` reaches all of its admins. It is missing until Fly has sent it with a POST or PATCH. */
  organization: { id: string; name?: string; email?: string }
  user: { id: string; name?: string; email?: string; role: Role }
}
