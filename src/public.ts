// The package's main entry. Everything exported here is a promise.

export type { FlyFormats } from './fly/formats.ts'
export { describeRoute } from './http/describe.ts'
export { validate } from './http/validate.ts'
export type { Logger } from './lib/log.ts'
export type { Customer } from './model/account.ts'
export type {
  Backend,
  BackendContext,
  ChangeContext,
  Created,
  Credentials,
  CredentialsContext,
  FlyEvent,
  Guard,
  IssuingBackend,
  IssuingContext,
  LifetimeReading,
  Operation,
  Outcome,
  PanelContext,
  Resource,
  Rollout,
  ServiceEnv,
  SignInContext,
  Spec,
  StepContext,
  UsageEvent,
  UsageReading,
} from './model/backend.ts'
export type { Alert, Notice } from './model/notice.ts'
export { type Meter, type Plan, planAt } from './model/plan.ts'
export { OperatorFault, Refusal, RetryLater } from './model/signals.ts'
export type { ImportedResource } from './operator/transfer/row.ts'
export { createProvider, type Provider, type ProviderOptions } from './provider.ts'
export type { ProviderEnv } from './runtime.ts'
