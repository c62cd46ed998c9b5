// The console's HTML. `html` escapes every value.
import { html } from 'hono/html'
import { PLANS, type Project, type Team, type User } from './data.ts'

type Html = ReturnType<typeof html>

export const page = (title: string, content: Html | string): Html => html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title} · Acme console</title>
<style>
  body { font: 1.1rem/1.6 system-ui; max-width: 36rem; margin: 2rem auto; padding: 1rem; overflow-wrap: anywhere }
  button { font: inherit; margin: 0 .5rem .5rem 0; padding: .25rem .75rem }
</style>
<header><a href="/console">Acme console</a>, a stand-in for your own</header>
<main><h1>${title}</h1>${content}</main></html>`

const signedInAs = ({ id, email, role }: User): Html => html`<p>Signed in as ${email ?? id} (${role}).</p>`

export function teamPage(team: Team, user: User, projects: Project[]): Html {
  const items = projects.map(({ id, name }) => html`<li><a href="/console/projects/${id}">${name}</a></li>`)
  const list = items.length > 0 ? html`<ul>${items}</ul>` : html`<p>No projects.</p>`
  return page(team.name ?? team.externalId, html`${signedInAs(user)}${list}`)
}

function buttons({ plan, suspension }: Project): Html {
  const otherPlans = PLANS.filter((other) => other !== plan)
  return html`<form method="post">
    ${otherPlans.map((other) => html`<button name="plan" value="${other}">Change to ${other}</button>`)}
    <button name="action" value="${suspension ? 'resume' : 'suspend'}">${suspension ? 'Resume' : 'Suspend'}</button>
    <button name="action" value="delete">Delete</button>
  </form>`
}

export function projectPage(project: Project, user: User): Html {
  const events = Object.values(project.eventsByDay).reduce((sum, count) => sum + count, 0)
  return page(
    project.name,
    html`${signedInAs(user)}
    <p>Plan: ${project.plan}. Events: ${events}. ${project.suspension ?? 'Active.'}</p>
    ${user.role === 'admin' && buttons(project)}`,
  )
}
