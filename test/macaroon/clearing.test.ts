import { expect, it } from 'vitest'
import { decodeCaveats } from '../../src/macaroon/caveat.ts'
import { caveat, findRefusal } from '../../src/macaroon/index.ts'

const deploy = {
  ifs: [
    { type: 'Apps', body: { apps: { 7: 'rwcdC' } } },
    { type: 'FeatureSet', body: { features: { wg: 'rwcdC' } } },
  ],
  else: 'r',
}

it.each([
  ['Organization', { id: 1, mask: 'rw' }, { org: 1n, action: 'rw' }, true],
  ['Organization', { id: 1, mask: 'rw' }, { org: 1n, action: 'rd' }, false],
  ['Organization', { id: 1, mask: 'rw' }, { org: 2n }, false],
  ['Organization', { id: 0, mask: 'r' }, { org: 2n }, true],
  ['Organization', { id: 0, mask: 'r' }, {}, false],
  ['Apps', { apps: { 0: 'r' } }, { app: 5n }, true],
  ['Apps', { apps: { 0: 'r', 5: 'r' } }, { app: 5n }, false],
  ['Apps', { apps: {} }, { app: 5n }, false],
  ['Volumes', { volumes: { v: 'r' } }, { volume: 'v2' }, false],
  ['Machines', { machines: { m: 'r' } }, { machine: 'm' }, true],
  ['MachineFeatureSet', { features: { '': 'r' } }, { machineFeature: 'oidc' }, true],
  ['AppFeatureSet', { features: { a: 'r' } }, { feature: 'a' }, false],
  ['Clusters', { clusters: { c: 'r' } }, { cluster: 'c' }, true],
  [
    'StorageObjects',
    { storage_objects: { a: 'rw', 'a/b': 'r' } },
    { storageObject: 'ax', action: 'w' },
    true,
  ],
  [
    'StorageObjects',
    { storage_objects: { a: 'rw', 'a/b': 'r' } },
    { storageObject: 'a/b', action: 'w' },
    false,
  ],
  ['ValidityWindow', { not_before: 5, not_after: 9 }, { now: 5 }, true],
  ['ValidityWindow', { not_before: 5, not_after: 9 }, { now: 9 }, true],
  ['ValidityWindow', { not_before: 5, not_after: 9 }, { now: 10 }, false],
  ['ValidityWindow', { not_before: 5, not_after: 9 }, { now: 4 }, false],
  ['Mutations', { mutations: ['a'] }, { mutation: 'a', action: 'd' }, true],
  ['Mutations', { mutations: ['a'] }, { mutation: 'b' }, false],
  ['Commands', [{ args: ['logs'] }], { command: ['logs', 'read'] }, true],
  ['Commands', [{ args: ['logs'], exact: true }], { command: ['logs', 'read'] }, false],
  ['Commands', [{ args: ['logs', 'read'] }], { command: ['logs'] }, false],
  ['Commands', [{ args: [] }], { command: ['anything'] }, true],
  ['IfPresent', deploy, { app: 7n, action: 'w' }, true],
  ['IfPresent', deploy, { app: 8n }, false],
  ['IfPresent', deploy, { action: 'r' }, true],
  ['IfPresent', deploy, { action: 'w' }, false],
  ['IsMember', {}, { feature: 'wg', action: 'w' }, true],
  ['IsMember', {}, { feature: 'billing' }, true],
  ['IsMember', {}, { feature: 'billing', action: 'w' }, false],
  ['AllowedRoles', 2, {}, false],
  ['AllowedRoles', 0xffffffff, { feature: 'deletion' }, true],
  ['FromMachineSource', { id: 'm' }, { sourceMachine: 'm' }, true],
  ['FromMachineSource', { id: 'm' }, {}, false],
  ['FlySrc', { app: 'a' }, { sourceApp: 'a' }, true],
  ['FlySrc', { app: 'a' }, {}, false],
  ['IsUser', { uint64: 1 }, {}, true],
  ['FlyioUserID', 1, {}, true],
  ['ConfineUser', { id: 1 }, {}, false],
  ['MaxValidity', 60, {}, false],
])('%s, case %#', (type, body, access, allowed) => {
  expect(findRefusal([caveat(type, body)], { action: 'r', ...access }) === undefined).toBe(allowed)
})

it('an unknown caveat denies, even inside IfPresent', () => {
  for (const hex of ['926300', '920d929263001f']) {
    expect(findRefusal(decodeCaveats(Uint8Array.fromHex(hex)), { action: 'r' })).toBeDefined()
  }
})
