// The package's main entry. Everything exported here is a promise.

export { describeRoute } from './http/describe.ts'
export { validate } from './http/validate.ts'
export type { Logger } from './lib/log.ts'
export type {
  Backend,
  BackendContext,
  ChangeContext,
  Credentials,
  CredentialsContext,
  FlyEvent,
  Guard,
  Operation,
  Outcome,
  PanelContext,
  Resource,
  ServiceEnv,
  Spec,
  StepContext,
  UsageReading,
} from './model/backend.ts'
export type { Meter, Plan } from './model/plan.ts'
export { OperatorFault, RetryLater } from './model/signals.ts'
export { createProvider, type Provider, type ProviderOptions } from './provider.ts'
export type { ProviderEnv } from './runtime.ts'
