// The bodies that Fly sends, and the domain values that they become.

import * as z from 'zod/mini'
import { id, label, optional, orElse, text } from '../lib/fields.ts'
import type { Role } from '../model/account.ts'
import type { Spec } from '../model/backend.ts'
import type { Order } from '../model/order.ts'

const region = z
  .string()
  .check(z.trim(), z.toLowerCase(), z.regex(/^[a-z]{3}$/, 'must be a three-letter region code, such as iad'))

const anyIp = z.union([z.ipv6(), z.ipv4()])
const ipAddress = z.string().check(
  z.trim(),
  z.toLowerCase(),
  z.refine((value) => z.safeParse(anyIp, value).success, 'must be an IP address'),
)

export const email = text.check(z.regex(/^\S+@\S+$/, 'must be an email address'))

/** Nothing depends on the alias, so a bad one is dropped rather than refused. */
const alias = z.optional(orElse(optional(email), undefined))

export const choices = {
  primary_region: optional(region),
  read_regions: optional(z.array(region).check(z.maxLength(64))),
  ip_address: optional(ipAddress),
  plan: optional(label.check(z.toLowerCase())),
  options: optional(z.record(z.string(), z.unknown())),
}

export const provisionRequest = z.looseObject({
  id,
  name: label,
  organization_id: id,
  organization_name: text,
  organization_email: alias,
  user_id: id,
  user_email: email,
  user_role: text,
  user_name: optional(text),
  ...choices,
})

export const updateRequest = z.looseObject({
  id: optional(id),
  name: optional(label),
  organization_id: optional(id),
  organization_email: alias,
  user_email: optional(email),
  ...choices,
})

export const roleOf = (role: string | undefined): Role =>
  role?.toLowerCase() === 'admin' ? 'admin' : 'member'

export const actorOf = (email: string | undefined): string => (email ? `${email}, through Fly.io` : 'Fly.io')

export function toPatch(
  body: z.output<typeof updateRequest>,
  flatOptions: readonly string[] = [],
): Partial<Spec> {
  const options = [...flatOptions.map((name) => [name, body[name]]), ...Object.entries(body.options ?? {})]
  return {
    id: body.id,
    organizationId: body.organization_id,
    name: body.name,
    plan: body.plan,
    primaryRegion: body.primary_region,
    readRegions: body.read_regions && [...new Set(body.read_regions)],
    ipAddress: body.ip_address,
    options: Object.fromEntries(options.filter(([, value]) => value !== null && value !== undefined)),
  }
}

export function toOrder(body: z.output<typeof provisionRequest>, flatOptions?: readonly string[]): Order {
  const { readRegions = [], options = {}, ...chosen } = toPatch(body, flatOptions)
  return {
    spec: {
      ...chosen,
      id: body.id,
      organizationId: body.organization_id,
      name: body.name,
      readRegions,
      options,
    },
    customer: {
      organization: {
        id: body.organization_id,
        name: body.organization_name || undefined,
        email: body.organization_email,
      },
      user: { id: body.user_id, email: body.user_email, name: body.user_name, role: roleOf(body.user_role) },
    },
  }
}
