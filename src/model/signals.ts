// Errors that a backend throws to say more than "try again".

/**
 * Asks for the step to be run again after a given wait.
 * @example if (response.status === 429) throw new RetryLater('rate limited', 30)
 */
export class RetryLater extends Error {
  override name = 'RetryLater'
  readonly seconds: number

  constructor(message: string, seconds: number) {
    super(message)
    this.seconds = seconds
  }
}

/**
 * A fault that only the operator can mend. It is logged as an error and retried, and the resource's
 * deadline stands still, so that customers' resources do not fail for it.
 * @example if (response.status === 401) throw new OperatorFault('UPSTREAM_KEY has expired')
 */
export class OperatorFault extends Error {
  override name = 'OperatorFault'
}

/**
 * Says no to a customer, from `create`, `rotate`, `validate` or `signIn`. They read the message.
 * @example if (response.status === 409) throw new Refusal(`The name ${name} is unavailable.`)
 */
export class Refusal extends Error {
  override name = 'Refusal'
}
