/** What a request wants to do, in Fly's terms. Leave out whatever the request does not name. */
export interface Access {
  /** Letters of `rwcdC`: read, write, create, delete, control. */
  action: string
  /** Unix seconds; the present by default. */
  now?: number
  org?: bigint
  app?: bigint
  feature?: string
  cluster?: string
  storageObject?: string
  volume?: string
  appFeature?: string
  machine?: string
  machineFeature?: string
  command?: readonly string[]
  mutation?: string
  sourceMachine?: string
  sourceApp?: string
  sourceOrganization?: string
}

/** `unspecified`: the request names nothing that the caveat is about. Only IfPresent tolerates that. */
export type Verdict = 'allow' | 'deny' | 'unspecified'

const ACTION_LETTERS = [...'rwcdC']

export const maskOf = (letters: string): number =>
  letters === '*'
    ? 0xffff
    : ACTION_LETTERS.reduce((mask, letter, bit) => (letters.includes(letter) ? mask | (1 << bit) : mask), 0)

export const lettersOf = (mask: number): string =>
  ACTION_LETTERS.filter((_, bit) => mask & (1 << bit)).join('')

export const allowIf = (allowed: boolean): Verdict => (allowed ? 'allow' : 'deny')

export const fits = (access: Access, mask: number): boolean => (maskOf(access.action) & ~mask) === 0

export function judgeSet<Id extends string | bigint>(
  entries: [Id, number][],
  id: Id | undefined,
  access: Access,
  matches: (key: Id, id: Id) => boolean = Object.is,
): Verdict {
  const isWildcard = (key: Id): boolean => key === '' || key === 0n
  if (entries.length > 1 && entries.some(([key]) => isWildcard(key))) return 'deny'
  if (id === undefined) return 'unspecified'
  const matching = entries.filter(([key]) => isWildcard(key) || matches(key, id))
  return allowIf(matching.length > 0 && matching.every(([, mask]) => fits(access, mask)))
}

const MEMBER_ROLE = 1n
const ADMIN_ROLE = 0xffffffffn
const MEMBER_FEATURES = ['wg', 'domain', 'site', 'builder', 'addon', 'checks', 'litefs-cloud']
const MEMBER_READABLE_FEATURES = ['membership', 'billing', 'authentication']

export function judgeRoles(roles: bigint, access: Access): Verdict {
  const memberSuffices =
    access.feature === undefined ||
    MEMBER_FEATURES.includes(access.feature) ||
    (MEMBER_READABLE_FEATURES.includes(access.feature) && fits(access, maskOf('r')))
  const required = memberSuffices ? MEMBER_ROLE : ADMIN_ROLE
  return allowIf((roles & required) === required)
}
