import { utf8 } from '../bytes.ts'

const sha256 = async (text: string): Promise<Uint8Array> =>
  new Uint8Array(await crypto.subtle.digest('SHA-256', utf8(text)))

export const hashOf = async (text: string): Promise<string> => (await sha256(text)).toHex()

/** Random bytes, in hex. */
export const randomHex = (bytes: number): string => crypto.getRandomValues(new Uint8Array(bytes)).toHex()

/** Compares digests, so that the time taken shows neither a secret's content nor its length. */
export async function isBearerOf(
  authorization: string | undefined,
  secrets: readonly string[],
): Promise<boolean> {
  const [, given] = /^Bearer\s+(\S+)$/i.exec(authorization ?? '') ?? []
  if (given === undefined) return false
  const digest = await sha256(given)
  const known = await Promise.all(secrets.map(sha256))
  return known.some((secret) => crypto.subtle.timingSafeEqual(secret, digest))
}
