import { fromBase64 } from '../../macaroon/base64.ts'
import { decodeCaveats } from '../../macaroon/caveat.ts'
import type { AnyBackend, Operation } from '../../model/backend.ts'
import type { TokenRecord } from '../../model/token.ts'
import type { Command } from './mint.ts'
import type { TokenRequest } from './request.ts'

/** What the backend's routes ask of their guards. */
export function backendOperations(backend: AnyBackend): Operation[] {
  const operations: Operation[] = []
  backend.routes?.((operation) => {
    operations.push(operation)
    return (_c, next): Promise<void> => next()
  })
  return operations
}

/** What an exec token can be allowed to run. */
export const execCommands = (backend: AnyBackend): string[] => [
  ...new Set([...backendOperations(backend).map(({ command }) => command), 'resources show']),
]

/** A warning, not a refusal: the token may be meant for an operation that is still to be deployed. */
export function typoWarning(
  backend: AnyBackend,
  { commands = [], command_prefixes = [] }: TokenRequest,
): string | undefined {
  const known = execCommands(backend)
  const [stray] = [
    ...commands.filter((words) => !known.includes(words.join(' '))),
    ...command_prefixes.filter(
      (words) => !known.some((command) => `${command} `.startsWith(`${words.join(' ')} `)),
    ),
  ]
  return stray && `"${stray.join(' ')}" matches no operation. They are: ${known.join(', ')}.`
}

/** What an exec token may run. A prefix ends in an ellipsis. */
export function operationsOf({ caveats }: TokenRecord): string[] {
  const own = decodeCaveats(fromBase64(caveats)).findLast(({ type }) => type === 'Commands')
  return ((own?.body ?? []) as Command[]).map(({ args, exact }) => `${args.join(' ')}${exact ? '' : ' …'}`)
}
