import type { Child } from 'hono/jsx'
import type { NamedRecord } from '../operator/search-sql.ts'
import { findNamedResources } from '../operator/search-sql.ts'
import type { Runtime } from '../runtime.ts'
import type { OperatorConsole } from './frame.tsx'
import { organizationUrl, resourceUrl } from './frame.tsx'

// A name where we have one, with the id beside it.

interface NameProps {
  console: OperatorConsole
  id?: string
  name?: string
}

const Named = ({ url, id, name = id }: { url: string; id: string; name?: string }): Child => (
  <span>
    <a href={url}>{name}</a>
    {name !== id && <small class="muted block">{id}</small>}
  </span>
)

export const ResourceName = ({ console, id, name }: NameProps): Child =>
  id && <Named url={resourceUrl(console, id)} id={id} name={name} />

export const OrganizationName = ({ console, id, name }: NameProps): Child =>
  id && <Named url={organizationUrl(console, id)} id={id} name={name} />

export const NAME_COLUMNS = ['Resource', 'Organization']

type OwnedResource = Pick<NamedRecord, 'id' | 'name' | 'organizationName'> & { organizationId?: string }

/** The cells under NAME_COLUMNS. */
export const nameCells = (
  console: OperatorConsole,
  { id, name, organizationId, organizationName }: OwnedResource,
): Child[] => [
  <ResourceName console={console} id={id} name={name} />,
  <OrganizationName console={console} id={organizationId} name={organizationName} />,
]

/** Looks up the names of resources, for a list that has only their ids. An order that failed has none. */
export async function readNames({ db }: Runtime, ids: string[]): Promise<(id: string) => OwnedResource> {
  const records = ids.length > 0 ? await db.all(findNamedResources(ids)) : []
  return (id) => records.find((record) => record.id === id) ?? { id, name: id }
}
