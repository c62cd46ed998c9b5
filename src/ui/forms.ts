import { isHttpError } from '../lib/http-errors.ts'
import { Refusal } from '../model/signals.ts'

/** Runs a form's action. A refusal comes back as its message, to be shown beside what was typed. */
export async function refusalOf(action: () => Promise<unknown>): Promise<string | undefined> {
  try {
    await action()
  } catch (error) {
    if (error instanceof Refusal || (isHttpError(error) && error.status < 500)) return error.message
    throw error
  }
}
