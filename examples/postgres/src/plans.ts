import type { Meter, Plan } from 'fly-extension-provider'

const GIB = 2 ** 30

const storage = (includedGib: number): Meter => ({
  label: 'Storage',
  unit: 'bytes',
  kind: 'gauge',
  included: includedGib * GIB,
  price: { cents: 25, per: GIB },
})

/** The first plan is the default. */
export const plans: Record<string, Plan & { limits: { connections: number } }> = {
  starter: {
    label: 'Starter',
    monthlyCents: 500,
    prorateIncluded: true,
    meters: { storage: storage(1) },
    limits: { connections: 10 },
  },
  pro: {
    label: 'Pro',
    monthlyCents: 2900,
    prorateIncluded: true,
    meters: { storage: storage(20) },
    limits: { connections: 50 },
  },
}
