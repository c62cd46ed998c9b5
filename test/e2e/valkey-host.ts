// Runs the simulator's Machines as local processes, with the command, environment and secrets that they were sent.
import { existsSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { freePorts } from '../../cli/dev/ports.ts'
import { launch, scratchDirectory } from '../support/process.ts'

// Debian's `-tools` packages hold the server under the last name of each pair, and start no service.
const SERVERS = ['valkey-server', 'valkey-check-rdb', 'redis-server', 'redis-check-rdb']

// In place of the image's own: it moves ports and the data directory to where this host has them, and no more.
const ENTRYPOINT = `#!/bin/sh
for word; do
  shift
  if [ "$previous" = "$PRIMARY_HOST" ] && [ "$word" = 6379 ]; then set -- "$@" "$LOCAL_PRIMARY_PORT"
  elif [ "$word" = "$LOCAL_PRIMARY_NAME" ]; then set -- "$@" 127.0.0.1
  elif [ "$word" = --primaryauth ] && [ "$LOCAL_SERVER" = redis ]; then set -- "$@" --masterauth
  else set -- "$@" "$word"
  fi
  previous=$word
done
exec "$@" --bind 127.0.0.1 --port "$LOCAL_PORT" --dir "$LOCAL_VOLUME"
`

function findServer() {
  const folders = process.env.PATH.split(delimiter)
  const path = SERVERS.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync)
  if (!path) throw new Error('This test needs Valkey or Redis. On Debian, run .ci/install-valkey.')
  return { path, name: /(valkey|redis)[^/]*$/.exec(path)[1] }
}

export const server = findServer()

export function hostMachines(platform) {
  const root = scratchDirectory()
  writeFileSync(join(root, 'docker-entrypoint.sh'), ENTRYPOINT, { mode: 0o755 })
  symlinkSync(server.path, join(root, 'valkey-server'))
  const ports = new Map()
  const running = new Map()
  const exits = []

  async function portIn(region) {
    if (!ports.has(region)) ports.set(region, (await freePorts(0))[0])
    return ports.get(region)
  }

  async function start(app, { id, region, boots, config, bootSecrets }) {
    const volume = join(root, config.mounts[0].volume)
    mkdirSync(volume, { recursive: true })
    const { PRIMARY_REGION } = config.env
    const env = {
      ...config.env,
      ...bootSecrets,
      FLY_VM_MEMORY_MB: String(config.guest.memory_mb),
      PATH: root + delimiter + process.env.PATH,
      LOCAL_SERVER: server.name,
      LOCAL_PORT: String(await portIn(region)),
      LOCAL_VOLUME: volume,
      LOCAL_PRIMARY_NAME: `${PRIMARY_REGION}.${app.name}.internal`,
      LOCAL_PRIMARY_PORT: String(await portIn(PRIMARY_REGION)),
    }
    if (env.PRIMARY_HOST !== env.LOCAL_PRIMARY_NAME) throw new Error(`${env.PRIMARY_HOST} is not the primary`)
    const [program, ...args] = config.init.cmd
    running.set(id, { run: launch(program, args, { env }), boots, stopConfig: config.stop_config })
  }

  async function stop(id) {
    const { run, stopConfig: { signal = 'SIGINT', timeout = '5s' } = {} } = running.get(id)
    run.child.kill(signal)
    const killing = setTimeout(() => run.child.kill('SIGKILL'), Number.parseInt(timeout, 10) * 1000)
    exits.push((await run.done).status)
    clearTimeout(killing)
    running.delete(id)
  }

  const isCurrent = (machine) =>
    machine?.state === 'started' && running.get(machine.id)?.boots === machine.boots

  async function follow() {
    const [app] = platform.apps
    const machines = app?.machines ?? []
    for (const id of running.keys()) {
      if (!isCurrent(machines.find((machine) => machine.id === id))) await stop(id)
    }
    for (const machine of machines) {
      if (machine.state === 'started' && !running.has(machine.id)) await start(app, machine)
    }
  }

  platform.isListening = (machine) => {
    const { run } = running.get(machine.id) ?? {}
    return (
      isCurrent(machine) && run.child.exitCode === null && run.stdout.includes('Ready to accept connections')
    )
  }

  let isClosed = false
  const following = (async () => {
    for (; !isClosed; await sleep(50)) await follow()
  })()

  return {
    /** The exit code of each process that has been stopped. */
    exits,
    portOf: ({ region }) => ports.get(region),
    output: () => [...running.values()].map(({ run }) => run.stdout + run.stderr).join('\n'),
    processCount: () => running.size,
    close() {
      isClosed = true
      return following
    },
  }
}
