import type { Child } from 'hono/jsx'
import { canRotate } from '../model/backend.ts'
import type { ResourceRecord } from '../model/record.ts'
import type { Runtime } from '../runtime.ts'
import { DeleteForm, describeDeletion } from '../ui/delete-form.tsx'
import type { Refused } from '../ui/forms.tsx'
import { Field, refusedIn } from '../ui/forms.tsx'
import { Action, Card, Select } from '../ui/parts.tsx'
import { RotationFields } from './rotation.tsx'

// The forms on a resource's page.

interface FormProps {
  url: string
  record: ResourceRecord
  refused?: Refused
}

export const SuspensionForm = ({ url, refused }: Pick<FormProps, 'url' | 'refused'>): Child => (
  <form class="inline" method="post" action={`${url}/suspend`}>
    <Field
      label="Reason for the suspension, which the customer reads"
      name="reason"
      isWide
      refused={refusedIn('suspend', refused)}
    />
    <button class="bad" type="submit">
      Suspend
    </button>
  </form>
)

function Suspension({ url, record, refused }: FormProps): Child {
  if (record.operatorSuspension === undefined) return <SuspensionForm url={url} refused={refused} />
  if (record.isSuspendedWithOrganization)
    return <p>It is suspended with its whole organization, and is resumed with that.</p>
  return (
    <>
      <p>You have suspended it: {record.operatorSuspension}</p>
      <Action url={`${url}/resume`}>Resume</Action>
    </>
  )
}

const OptionForm = ({ url, refused }: FormProps): Child => (
  <Card title="Set an option">
    <p class="muted">
      Options are sealed, so their values are not shown. <code>true</code>, <code>false</code> and numbers are
      taken as such. Put quotes around one to keep it as text.
    </p>
    <form class="inline" method="post" action={`${url}/options`}>
      <Field label="Option" name="option" refused={refusedIn('options', refused)} />
      <Field label="Its new value" name="value" isWide refused={refusedIn('options', refused)} />
      <button type="submit">Set the option</button>
    </form>
  </Card>
)

export const KeptForms = ({ url, record }: FormProps): Child => (
  <Card title="Kept data">
    <p>
      Restoring it brings back its keys and tokens, and announces it to Fly.io. It is billed from when Fly.io
      accepts it.
    </p>
    <Action url={`${url}/restore`}>Restore</Action>
    <p>Purging destroys the data now. It cannot be undone.</p>
    <DeleteForm url={`${url}/purge`} name={record.name} verb="Purge the data" />
  </Card>
)

export function LiveForms({ runtime, ...props }: FormProps & { runtime: Runtime }): Child {
  const { url, record, refused } = props
  const otherPlans = Object.keys(runtime.plans).filter((plan) => plan !== record.plan)
  return (
    <>
      {canRotate(runtime.backend) && (
        <Card title="Rotate its credentials">
          <form class="inline" method="post" action={`${url}/rotate`}>
            <RotationFields refused={refusedIn('rotate', refused)} />
            <button type="submit">Rotate</button>
          </form>
        </Card>
      )}
      {otherPlans.length > 0 && (
        <Card title="Move to another plan">
          <form class="inline" method="get" action={`${url}/plan`}>
            <Select label="Plan" name="to" options={otherPlans} />
            <button type="submit">Preview the move</button>
          </form>
        </Card>
      )}
      <OptionForm {...props} />
      <Card title="Suspension">
        <Suspension {...props} />
      </Card>
      <section class="card" id="delete">
        <h2>Delete</h2>
        <p>
          {describeDeletion(runtime.backend, 'You can restore it until then.')}
          {record.isProtected ? ' The customer has turned on deletion protection, which this overrides.' : ''}
        </p>
        <DeleteForm url={`${url}/delete`} name={record.name} />
      </section>
    </>
  )
}
