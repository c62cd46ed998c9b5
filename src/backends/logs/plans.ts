import type { Meter, Plan } from '../../public.ts'

export interface LogsPlan extends Plan {
  meters: { ingested: Meter }
  limits: { retention_days: number }
}

const MIB = 1024 ** 2
const GIB = 1024 ** 3

const ingested = { label: 'Logs ingested', unit: 'bytes' }

/** Sized so that a plan's included logs fit a Durable Object's 10 GB. */
export const DEFAULT_PLANS: Record<string, LogsPlan> = {
  free: {
    label: 'Free',
    monthlyCents: 0,
    overage: 'refuse',
    meters: { ingested: { ...ingested, included: 100 * MIB } },
    limits: { retention_days: 3 },
  },
  starter: {
    label: 'Starter',
    monthlyCents: 500,
    meters: { ingested: { ...ingested, included: GIB, price: { cents: 100, per: GIB } } },
    limits: { retention_days: 7 },
  },
  pro: {
    label: 'Pro',
    monthlyCents: 2000,
    meters: { ingested: { ...ingested, included: 5 * GIB, price: { cents: 75, per: GIB } } },
    limits: { retention_days: 30 },
  },
}
