// CloudEvents, in binary mode (attributes in `ce-*` headers) and structured mode (attributes in the body).
import * as z from 'zod/mini'
import type { FlyEvent } from '../model/backend.ts'

const attribute = z.string().check(z.minLength(1), z.maxLength(512))

export const cloudEvent = z.looseObject({
  specversion: attribute,
  id: attribute,
  source: attribute,
  type: attribute,
  data: z.optional(z.unknown()),
})

const ATTRIBUTES = ['specversion', 'id', 'source', 'type']

/** Gives an event in binary mode the structured form, so that one schema checks both. */
export function structuredForm(headers: Headers, body: unknown): unknown {
  // Some senders repeat a structured event's attributes as headers. The body is signed, so it wins.
  const isStructured = 'specversion' in Object(body) || !ATTRIBUTES.some((name) => headers.has(`ce-${name}`))
  if (isStructured) return body
  return {
    ...Object.fromEntries(ATTRIBUTES.map((name) => [name, headers.get(`ce-${name}`) ?? undefined])),
    data: body,
  }
}

export function toEvent({ source, id, type, data }: z.output<typeof cloudEvent>): FlyEvent {
  const { machine_id: machineId } = Object(data)
  return { source, id, type, data, machineId: attribute.safeParse(machineId).data }
}
