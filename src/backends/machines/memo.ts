// The memo: the state that one step passes to the next. It is stored, so its field names must not change.
import type { Resource } from '../../public.ts'

/** An image and its command are kept together, since a command may not work with another version of the image. */
export interface Software {
  image: string
  command?: string[]
}

/** How many times something was tried with one config, and the time of the last try. */
export interface Tries {
  fingerprint: string
  count: number
  at: number
}

/** A new image that this resource has been allowed to try. */
export interface Trial {
  image: string
  startedAt: number
  /** Set when Fly refused the image or reverted the update to it. */
  isGivenUp?: boolean
}

interface MemoV1 {
  version: 1
  generation: number
  hasServed?: boolean
  /**
   * How often each region's Machine was created, started or repaired since it was healthy, in this
   * generation.
   */
  launches: Record<string, Tries>
  /** The size of the resource's largest volume. */
  volumeGb?: number
  /** The resource's `retries` when the customer was told that the data is gone. */
  retriesAtLoss?: number
}

export interface Memo extends Omit<MemoV1, 'version'> {
  version: 2
  /** Updates that Fly accepted in each region, in this generation. */
  updates: Record<string, Tries>
  /** Machines that were stopped or suspended on purpose when they were last sent an update. */
  restingIds?: string[]
  /** The errors that `logErrorOnce` has logged in this generation. */
  told: string[]
  /**
   * The spec digest from when the resource was last ready. If it differs now, the customer is waiting for a
   * change.
   */
  fulfilled?: string
  /** The image and command that last worked in every region. */
  proven?: Software
  trial?: Trial
  /** The customer's app gets its config before the resource is ready, so any primary may already hold data. */
  hasHadPrimary?: boolean
  /** A volume that was made for the primary, and has not had a Machine yet. */
  emptyVolumeId?: string
  /** By id, the Machines that a suspension has stopped or is about to stop. */
  suspended?: Record<string, { wasRunning: boolean }>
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

/** Copies the stored memo, upgrading version 1. The counts of tries start again with each new generation. */
export function openMemo(resource: Resource, specDigest: string): Memo {
  const stored = structuredClone(resource.memo) as MemoV1 | Memo | undefined
  const last = stored?.version === 1 ? upgradeMemoV1(stored, resource, specDigest) : stored
  if (last?.generation === resource.generation) return last
  return { ...last, version: 2, generation: resource.generation, launches: {}, updates: {}, told: [] }
}

export const triesOf = (last: Tries | undefined, fingerprint: string): Tries =>
  last?.fingerprint === fingerprint ? last : { fingerprint, count: 0, at: 0 }

export const countTry = (tries: Tries): Tries => ({ ...tries, count: tries.count + 1, at: Date.now() })
