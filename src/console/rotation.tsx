import type { Child } from 'hono/jsx'
import * as z from 'zod/mini'
import { parse } from '../lib/parse.ts'
import { countOf, parseCount } from '../lib/quantity.ts'
import type { FleetRotation, FleetRotationRequest, RotationRequest } from '../operator/fleet/rotations.ts'
import {
  DEFAULT_OVERLAP_HOURS,
  filterOf,
  overlapHours,
  rotationRequest,
} from '../operator/fleet/rotations.ts'
import type { Refused, Typed } from '../ui/forms.tsx'
import { Field, Hidden } from '../ui/forms.tsx'
import { Notice } from '../ui/parts.tsx'

// The operator's rotation of credentials.

export const RotationFields = ({ refused }: { refused?: Refused }): Child => (
  <>
    <Field label="Reason for the rotation, which the customer reads" name="reason" isWide refused={refused} />
    <Field
      label="Hours for which the old ones still work: 0 after a leak"
      name="hours"
      inputmode="numeric"
      value={DEFAULT_OVERLAP_HOURS}
      refused={refused}
    />
  </>
)

export function rotationOf({ reason, hours = String(DEFAULT_OVERLAP_HOURS) }: Typed): RotationRequest {
  const overlap = parse(z.object({ hours: overlapHours }), { hours: parseCount(hours, 'hours') })
  return parse(rotationRequest, { reason, overlap_hours: overlap.hours })
}

export function RotationPreview({
  url,
  request,
  rotation,
}: {
  url: string
  request: FleetRotationRequest
  rotation: FleetRotation
}): Child {
  const { reason, overlap_hours: hours } = request
  const count = countOf(rotation.resources, 'resource')
  return (
    <form class="card" method="post" action={url}>
      <p>
        This replaces the credentials of {count} of {countOf(rotation.organizations, 'organization')}.
      </p>
      <Notice tone="warn">
        The old ones stop working {hours === 0 ? 'at once' : `after ${countOf(hours, 'hour')}`}. An app that
        has not been given the new ones by then loses its access.
      </Notice>
      <p class="muted">Nothing has been changed yet. Each customer gets a notice with the reason: {reason}</p>
      <Hidden fields={{ ...filterOf(request), reason, hours }} />
      <button class="primary" type="submit">
        Rotate {count}
      </button>
    </form>
  )
}
