import { accountOperations } from './accounts.ts'
import { billingOperations } from './billing.ts'
import { correctionOperations } from './corrections.ts'
import { customerOperations } from './customer.ts'
import { erasureOperations } from './erasure.ts'
import { flyOperations } from './fly.ts'
import { operatorOperations } from './operator.ts'
import { platformOperations } from './platform.ts'
import { vendorOperations } from './vendor.ts'

/** Each is `{ weight, run }`. `run` acts, tells the expectations what it did, and returns whether it took effect. */
export const operations = {
  ...flyOperations,
  ...customerOperations,
  ...operatorOperations,
  ...billingOperations,
  ...correctionOperations,
  ...accountOperations,
  ...erasureOperations,
  ...vendorOperations,
  ...platformOperations,
}
