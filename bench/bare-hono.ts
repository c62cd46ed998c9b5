// The baseline for start-up: a Worker with one route.
import { Hono } from 'hono'

export default new Hono().get('/healthz', (c) => c.text('ok'))
