const { process } = globalThis as { process?: { getBuiltinModule?(name: string): unknown } }

/** One of Node's modules, if the runtime has it. An `import` would cost each new isolate milliseconds. */
export const builtinModule = <Module>(name: `node:${string}`): Module | undefined =>
  process?.getBuiltinModule?.(name) as Module | undefined
