import type { Context, Handler } from 'hono'
import { readForm } from '../http/body.ts'
import { redirectWithFlash } from '../http/flash.ts'
import { readOnly } from '../operator/audit.ts'
import type { Refused, Typed } from '../ui/forms.tsx'
import { answerForm } from '../ui/forms.tsx'
import type { ConsoleEnv, OperatorConsole } from './frame.tsx'

type Page = (c: Context<ConsoleEnv>, refused: Refused) => Promise<Response>

/** What a form does with the id in its address. It returns the words that say that it worked, or a page of its own. */
type Act = (c: Context<ConsoleEnv>, id: string, typed: Typed) => Promise<string | Response>

/** Makes handlers for the forms of one page. Each leads back there: with a message, or filled in if it is refused. */
export const formsOf =
  (
    page: Page,
    urlOf: (console: OperatorConsole, id: string) => string,
  ): ((form: string, act: Act) => Handler<ConsoleEnv>) =>
  (form, act) =>
  async (c): Promise<Response> => {
    const { console } = c.var
    // A preview changes nothing, but is of use only to someone who can act on it.
    if (!console.canAct) throw readOnly()
    const id = c.req.param('id') ?? ''
    const typed = c.req.method === 'POST' ? await readForm(c) : c.req.query()
    const attempt = async (): Promise<Response> => {
      const result = await act(c, id, typed)
      return typeof result === 'string' ? redirectWithFlash(c, urlOf(console, id), result) : result
    }
    return answerForm(form, typed, attempt, (refused) => page(c, refused))
  }
