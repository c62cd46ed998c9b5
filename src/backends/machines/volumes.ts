// Creates and grows a region's volume, and replaces it when no data can be lost.
import { type Volume, volumeSchema } from './api.ts'
import { type Deployment, primaryOf, volumeNameOf } from './deployment.ts'
import { healthOf } from './health.ts'
import { failureFromRefusal, type Progress } from './progress.ts'
import { planOf } from './service.ts'

export async function ensureVolume(deployment: Deployment, region: string): Promise<Volume | undefined> {
  const { service, resource, memo, volumes, call } = deployment
  const { volumeGb, guest } = planOf(service, resource)
  const existing = volumes.find((volume) => volume.region === region)
  if (existing || volumeGb === undefined) return existing
  const body = {
    name: volumeNameOf(region),
    region,
    size_gb: volumeGb,
    compute: guest,
    require_unique_zone: false,
  }
  const created = await call('POST', '/volumes', { body, reply: volumeSchema })
  volumes.push(created)
  if (region === resource.primaryRegion) memo.emptyVolumeId = created.id
  return created
}

/** Growing a volume cannot be undone, so this runs only after every Machine is healthy on the new plan. */
export async function growVolume(deployment: Deployment): Promise<Progress> {
  const { volumeGb = 0 } = planOf(deployment.service, deployment.resource)
  const volume = deployment.volumes.find(
    ({ size_gb, attached_machine_id }) =>
      size_gb < volumeGb && deployment.machines.some(({ id }) => id === attached_machine_id),
  )
  if (!volume) return 'healthy'
  try {
    await deployment.call('PUT', `/volumes/${volume.id}/extend`, { body: { size_gb: volumeGb } })
  } catch (error) {
    return failureFromRefusal(deployment, 'a larger volume', volume.region, error)
  }
  volume.size_gb = volumeGb
  return 'acted'
}

/**
 * What deleting this volume would lose. A replica's volume counts as a copy only while the primary is
 * serving.
 */
export function contentsOf(deployment: Deployment, volume: Volume): 'nothing' | 'copy' | 'unknown' | 'data' {
  const { memo, resource } = deployment
  if (!memo.hasHadPrimary || volume.id === memo.emptyVolumeId) return 'nothing'
  const primary = primaryOf(deployment)
  if (!primary || volume.region === resource.primaryRegion) return 'data'
  const { state } = healthOf(primary)
  if (state === 'serving') return 'copy'
  return state === 'changing' ? 'unknown' : 'data'
}

/** Deletes and creates in one step. Otherwise the next step would see no primary volume, and report data loss. */
export async function replaceVolume(deployment: Deployment, volume: Volume): Promise<void> {
  await deployment.call('DELETE', `/volumes/${volume.id}`)
  deployment.volumes.splice(deployment.volumes.indexOf(volume), 1)
  await ensureVolume(deployment, volume.region)
}
