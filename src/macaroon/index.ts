// The package's `fly-extension-provider/macaroon` entry.
export type { Access } from './access.ts'
export { type Caveat, caveat, findRefusal } from './caveat.ts'
export { MacaroonError } from './error.ts'
export { formatTokens, parseTokens } from './header.ts'
export { parseCaveats, stringifyCaveats } from './json.ts'
export { attenuate, type Macaroon, type MintOptions, mint } from './macaroon.ts'
export { type DischargeOptions, discharge, requireDischarge, type ThirdPartyOptions } from './third-party.ts'
export { type VerifyOptions, verify } from './verify.ts'
