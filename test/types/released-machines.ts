// The first release's Valkey example, word for word, which every later release must compile.
import { machinesBackend } from 'fly-extension-provider/machines'

// Valkey takes several passwords for one user, which is what lets a rotation overlap.
const START = `
set -- --appendonly yes --maxmemory "$((FLY_VM_MEMORY_MB / 2))mb"
[ "$ROLE" = replica ] && set -- "$@" --replicaof "$PRIMARY_HOST" 6379 --primaryauth "$PASSWORD"
set -- "$@" --user default on allkeys allchannels allcommands
for password in $PASSWORD $PASSWORD_RETIRING; do set -- "$@" ">$password"; done
exec docker-entrypoint.sh valkey-server "$@"`

export const valkey = machinesBackend({
  appPrefix: 'valkey',
  image: 'valkey/valkey:9.1',
  command: ['sh', '-c', START],
  ports: [
    { port: 6379, primaryOnly: true },
    { port: 6380, internalPort: 6379 },
  ],
  secrets: ['PASSWORD'],
  plans: {
    small: {
      label: 'Small',
      monthlyCents: 1000,
      guest: { cpu_kind: 'shared', cpus: 1, memory_mb: 256 },
      volumeGb: 1,
      limits: { read_regions: 2 },
    },
    large: {
      label: 'Large',
      monthlyCents: 9000,
      guest: { cpu_kind: 'shared', cpus: 2, memory_mb: 2048 },
      volumeGb: 10,
      limits: { read_regions: 4 },
    },
  },
  config: ({ host, secrets }) => ({
    VALKEY_URL: `redis://default:${secrets.PASSWORD}@${host}:6379`,
    VALKEY_READ_URL: `redis://default:${secrets.PASSWORD}@${host}:6380`,
  }),
})
