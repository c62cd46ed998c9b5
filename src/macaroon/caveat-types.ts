// Every caveat type that Fly defines: its number, its name, its body, and what it allows.

import type { Bytes } from '../lib/bytes.ts'
import { type Access, allowIf, fits, judgeRoles, judgeSet, type Verdict } from './access.ts'
import * as shape from './shapes.ts'

export interface CaveatType<Body = unknown> {
  number: bigint
  name: string
  body: shape.Shape<Body>
  judge(body: Body, access: Access): Verdict
}

export interface ThirdParty {
  Location: string
  VerifierKey: Bytes
  Ticket: Bytes
}

export const ATTESTATIONS: readonly string[] = ['FlyioUserID', 'GitHubUserID', 'GoogleUserID']

/** Conditions for a third party, and caveats that verification consumes, allow no request. */
const deny = (): Verdict => 'deny'

const define = <Body>(
  number: number,
  name: string,
  body: shape.Shape<Body>,
  judge: (body: Body, access: Access) => Verdict = deny,
): CaveatType<Body> => ({ number: BigInt(number), name, body, judge })

type NamedThing = 'volume' | 'feature' | 'machine' | 'machineFeature' | 'cluster' | 'appFeature'

const defineSet = (number: number, name: string, field: string, thing: NamedThing): CaveatType =>
  define(number, name, shape.record({ [field]: shape.textSet }), (body, access) =>
    judgeSet(body[field] ?? [], access[thing], access),
  )

const idRecord = shape.record({ id: shape.uint64 })
const commands = shape.list(shape.record({ args: shape.list(shape.text), exact: shape.flag }))

/** IfPresent holds caveats, so the table is built from a caveat set's shape and the function that checks one. */
export const caveatTypes = (
  caveatSet: shape.Shape<Caveat[]>,
  judge: (caveat: Caveat, access: Access) => Verdict,
): CaveatType[] => [
  define(0, 'Organization', shape.record({ id: shape.uint64, mask: shape.mask }), ({ id, mask }, access) =>
    access.org === undefined
      ? 'unspecified'
      : allowIf((id === 0n || id === access.org) && fits(access, mask)),
  ),
  defineSet(2, 'Volumes', 'volumes', 'volume'),
  define(3, 'Apps', shape.record({ apps: shape.integerSet }), ({ apps }, access) =>
    judgeSet(apps, access.app, access),
  ),
  define(
    4,
    'ValidityWindow',
    shape.record({ not_before: shape.int64, not_after: shape.int64 }),
    (window, { now = Date.now() / 1000 }) =>
      allowIf(now >= Number(window.not_before) && now <= Number(window.not_after)),
  ),
  defineSet(5, 'FeatureSet', 'features', 'feature'),
  define(
    6,
    'Mutations',
    shape.record({ mutations: shape.list(shape.text) }),
    ({ mutations }, { mutation }) =>
      mutation === undefined ? 'unspecified' : allowIf(mutations?.includes(mutation) ?? false),
  ),
  defineSet(7, 'Machines', 'machines', 'machine'),
  define(8, 'ConfineUser', idRecord),
  define(9, 'ConfineOrganization', idRecord),
  define(10, 'IsUser', shape.record({ uint64: shape.uint64 }), () => 'allow'),
  define(
    11,
    '3P',
    shape.record<ThirdParty>({ Location: shape.text, VerifierKey: shape.binary, Ticket: shape.binary }),
  ),
  define(12, 'BindToParentToken', shape.binary),
  define(13, 'IfPresent', shape.record({ ifs: caveatSet, else: shape.mask }), (body, access) => {
    const verdicts = body.ifs
      .map((caveat) => judge(caveat, access))
      .filter((verdict) => verdict !== 'unspecified')
    return allowIf(verdicts.length > 0 ? !verdicts.includes('deny') : fits(access, body.else))
  }),
  defineSet(14, 'MachineFeatureSet', 'features', 'machineFeature'),
  define(15, 'FromMachineSource', shape.record({ id: shape.text }), ({ id }, access) =>
    allowIf(id === access.sourceMachine),
  ),
  defineSet(16, 'Clusters', 'clusters', 'cluster'),
  define(19, 'ConfineGoogleHD', shape.text),
  define(20, 'ConfineGitHubOrg', shape.uint64),
  define(21, 'MaxValidity', shape.uint64),
  define(22, 'IsMember', shape.record({}), (_body, access) => judgeRoles(1n, access)),
  define(23, 'FlyioUserID', shape.uint64),
  define(24, 'GitHubUserID', shape.uint64),
  define(25, 'GoogleUserID', shape.bigEndian),
  define(26, 'Action', shape.mask, (mask, access) => allowIf(fits(access, mask))),
  define(27, 'Commands', commands, (allowed, { command }) => {
    if (command === undefined) return 'unspecified'
    const match = allowed?.find(({ args, exact }) => {
      const words = args ?? []
      return words.every((word, at) => word === command[at]) && (!exact || words.length === command.length)
    })
    return allowIf(match !== undefined)
  }),
  defineSet(28, 'AppFeatureSet', 'features', 'appFeature'),
  define(29, 'StorageObjects', shape.record({ storage_objects: shape.textSet }), (body, access) =>
    judgeSet(body.storage_objects, access.storageObject, access, (prefix, path) => path.startsWith(prefix)),
  ),
  define(30, 'AllowedRoles', shape.uint32, judgeRoles),
  define(
    31,
    'FlySrc',
    shape.record({ organization: shape.optionalText, app: shape.optionalText, instance: shape.optionalText }),
    ({ organization, app, instance }, access) =>
      allowIf(
        (!organization || organization === access.sourceOrganization) &&
          (!app || app === access.sourceApp) &&
          (!instance || instance === access.sourceMachine),
      ),
  ),
]

/** Earlier names, which flyctl still reads. */
export const ALIASES: ReadonlyMap<string, string> = new Map([
  ['DeprecatedOrganization', 'Organization'],
  ['DeprecatedApps', 'Apps'],
  ['NoAdminFeatures', 'IsMember'],
])

/** One restriction on a token. Make one with `caveat` or `parseCaveats`. */
export interface Caveat {
  /** flyctl's name for it, or the number of an unknown type. */
  readonly type: string
  /** @internal */
  readonly body: unknown
  /** The type and body exactly as they are signed. */
  readonly bytes: Bytes
}
