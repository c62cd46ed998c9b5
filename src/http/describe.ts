// Routes carry their own description, so the OpenAPI document cannot drift from what validates them.
import type { MiddlewareHandler } from 'hono'
import type * as z from 'zod/mini'

export type Security = 'flyBearer' | 'flySignature' | 'token' | 'session' | 'operator' | 'backend' | 'usage'

export interface Annotation {
  summary?: string
  /** Any one of these will do. */
  security?: Security[]
  json?: z.core.$ZodType
  query?: z.core.$ZodType
  reply?: z.core.$ZodType
  status?: number
}

const annotations = new WeakMap<object, Annotation>()

export function annotate<Handler extends object>(handler: Handler, annotation: Annotation): Handler {
  annotations.set(handler, annotation)
  return handler
}

export const annotationOf = (handler: object): Annotation | undefined => annotations.get(handler)

/**
 * Lists a route in `/openapi.json`, with the zod schema of its reply.
 * @example app.get('/flags', guard(read), describeRoute('List the flags', z.array(z.string())), handler)
 */
export const describeRoute = (
  summary: string,
  reply?: z.core.$ZodType,
  more?: Annotation,
): MiddlewareHandler => annotate<MiddlewareHandler>((_c, next) => next(), { summary, reply, ...more })
