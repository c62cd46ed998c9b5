// What a step passes on to the next.
import type { Resource } from '../../public.ts'

/** An image and its command go together: one may not work with another version of the other. */
export interface Software {
  image: string
  command?: string[]
}

/** How often something was tried with one config, and when last. */
export interface Tries {
  fingerprint: string
  count: number
  at: number
}

/** A new image that this resource has been allowed to try. */
export interface Trial {
  image: string
  startedAt: number
  /** Fly would not run it. */
  isGivenUp?: boolean
}

interface MemoV1 {
  version: 1
  generation: number
  hasServed?: boolean
  /** Machines created, started or repaired in each region since it was last well, in this generation. */
  launches: Record<string, Tries>
  /** The largest volume that exists. */
  volumeGb?: number
  /** The resource's `retries` when the customer was told that the data is gone. */
  retriesAtLoss?: number
}

export interface Memo extends Omit<MemoV1, 'version'> {
  version: 2
  /** Updates that Fly accepted in each region, in this generation. */
  updates: Record<string, Tries>
  /** Machines that were at rest when they were last sent an update. */
  restingIds?: string[]
  /** What the operator has been told in this generation. */
  told: string[]
  /** What the customer had asked for when the resource was last ready, as a digest. */
  fulfilled?: string
  /** What last worked in every region. */
  proven?: Software
  trial?: Trial
  /** The app has its config before the resource is ready, so any primary may have been written to. */
  hasHadPrimary?: boolean
  /** A volume that was made for the primary, and has not had a Machine yet. */
  emptyVolumeId?: string
}

function upgradeMemoV1(first: MemoV1, resource: Resource, specDigest: string): Memo {
  const wasWaitingForReplicas = resource.readRegions.length > 0
  return {
    ...first,
    version: 2,
    updates: {},
    told: [],
    fulfilled:
      resource.status === 'ready' && first.generation === resource.generation ? specDigest : undefined,
    hasHadPrimary: first.hasServed || wasWaitingForReplicas || Object.keys(first.launches).length > 0,
  }
}

/** `order` is the digest of what the customer asks for now. */
export function openMemo(resource: Resource, specDigest: string): Memo {
  const stored = structuredClone(resource.memo) as MemoV1 | Memo | undefined
  const last = stored?.version === 1 ? upgradeMemoV1(stored, resource, specDigest) : stored
  if (last?.generation === resource.generation) return last
  return { ...last, version: 2, generation: resource.generation, launches: {}, updates: {}, told: [] }
}

export const triesOf = (last: Tries | undefined, fingerprint: string): Tries =>
  last?.fingerprint === fingerprint ? last : { fingerprint, count: 0, at: 0 }

export const countTry = (tries: Tries): Tries => ({ ...tries, count: tries.count + 1, at: Date.now() })
