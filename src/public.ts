// The package's main entry. Everything exported here is a promise.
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
} from './backends/backend.ts'
export { OperatorFault, RetryLater } from './backends/signals.ts'
export type { Meter, Plan } from './billing/plan.ts'
export type { Logger } from './lib/log.ts'
export { createProvider, type Provider, type ProviderOptions } from './provider.ts'
export type { ProviderEnv } from './runtime.ts'
