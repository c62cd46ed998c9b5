// A small product that stands in for yours: it counts the events that customers' apps send.
import { Hono } from 'hono'
import { apiRoutes } from './api.ts'
import { consoleRoutes } from './console.ts'
import type { Data } from './data.ts'
import type { Provider } from './refresh.ts'

export const standIn = (data: Data, settings: Provider & { ACME_API_KEY: string }): Hono =>
  new Hono()
    .route('/api', apiRoutes(data, settings.ACME_API_KEY))
    .route('/', consoleRoutes(data, settings))
    .post('/events/:id', (c) => {
      const project = data.projects.find(({ id }) => id === Number(c.req.param('id')))
      const hasKey = project?.keys.some(({ secret }) => c.req.header('Authorization') === `Bearer ${secret}`)
      if (!project || !hasKey) return c.json({ error: 'Unknown key.' }, 401)
      if (project.suspension) return c.json({ error: project.suspension }, 403)
      if (project.isPaused)
        return c.json({ error: 'Paused by a spending limit or a suspension. See the dashboard.' }, 402)
      const day = new Date().toISOString().slice(0, 10)
      project.eventsByDay[day] = (project.eventsByDay[day] ?? 0) + 1
      return c.json({ eventsToday: project.eventsByDay[day] })
    })
