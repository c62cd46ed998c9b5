import type { Command } from 'commander'
import { fetchJson } from '../http.ts'
import { show } from '../output.ts'
import { contextOf, setting, urlSetting } from '../settings.ts'

export function addRefreshCommand(program: Command): void {
  program
    .command('refresh <id>')
    .description('have the provider reconcile a resource that changed in your own system, with BACKEND_TOKEN')
    .action(async (id: string, _options: object, command: Command) => {
      const context = contextOf(command)
      const reply = await fetchJson({
        method: 'POST',
        url: `${urlSetting(context, 'PUBLIC_URL')}/backend/resources/${encodeURIComponent(id)}/refresh`,
        headers: { Authorization: `Bearer ${setting(context, 'BACKEND_TOKEN')}` },
      })
      show(context, reply, ['Queued.'])
    })
}
