import { env } from 'cloudflare:workers'
import { backendContract } from 'fly-extension-provider/testing'
import { it } from 'vitest'
import { backend } from '../src/backend.ts'

const inventory = async ({ id }) => (await env.FLAGS.list({ prefix: id })).keys

for (const { name, run } of backendContract(backend, { env, inventory })) it(name, run)
