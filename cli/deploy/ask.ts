import { isCancel, password, text } from '@clack/prompts'

/** Throws if a prompt was cancelled with Ctrl-C or Escape. */
export function answerOf<Answer>(answer: Answer | symbol): Answer {
  if (isCancel(answer)) throw new Error('Nothing was deployed.')
  return answer as Answer
}

/** Takes a setting from the environment, or else asks for it. */
export async function ask(name: string, hint: string, { hidden = false } = {}): Promise<string> {
  const given = process.env[name]?.trim()
  if (given) return given
  if (!process.stdin.isTTY)
    throw new Error(`${name} is needed (${hint}). Set it in the environment, or run this in a terminal.`)

  const validate = (value = ''): string | undefined => (value.trim() ? undefined : `${name} is needed.`)
  const prompt = hidden ? password : text
  return answerOf<string>(await prompt({ message: `${name} (${hint})`, validate })).trim()
}
