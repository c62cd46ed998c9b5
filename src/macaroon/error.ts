/** A token or caveat that is malformed, or a token that does not verify. The message holds no secret. */
export class MacaroonError extends Error {
  override name = 'MacaroonError'
}
