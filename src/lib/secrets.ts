import { randomBytes, sha256, utf8 } from './bytes.ts'

export const hashOf = async (text: string): Promise<string> => (await sha256(utf8(text))).toHex()

/** Random bytes, in hex. */
export const randomHex = (bytes: number): string => randomBytes(bytes).toHex()

/** Compares digests, so that the time taken shows neither a secret's content nor its length. */
export async function isBearerOf(
  authorization: string | undefined,
  secrets: readonly string[],
): Promise<boolean> {
  const [, given] = /^Bearer\s+(\S+)$/i.exec(authorization ?? '') ?? []
  if (given === undefined) return false
  const digest = await sha256(utf8(given))
  const known = await Promise.all(secrets.map(utf8).map(sha256))
  return known.some((secret) => crypto.subtle.timingSafeEqual(secret, digest))
}
