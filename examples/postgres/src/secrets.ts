// Generates names and passwords. Neither contains any text that a customer chose.

export type Login = { user: string; password: string }

const ITERATIONS = 4096

const utf8 = (text: string): Uint8Array => new TextEncoder().encode(text)
const random = (length: number): Uint8Array => crypto.getRandomValues(new Uint8Array(length))
const hex = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, '0')).join('')
const base64 = (bytes: Uint8Array): string => btoa(String.fromCharCode(...bytes))
const sha256 = async (bytes: Uint8Array): Promise<Uint8Array> =>
  new Uint8Array(await crypto.subtle.digest('SHA-256', bytes))

/**
 * The name of a resource's database and of its role. It is a hash, because every customer can list these
 * names.
 */
export const nameOf = async (resourceId: string): Promise<string> =>
  `fly_${hex((await sha256(utf8(resourceId))).slice(0, 16))}`

export const loginPrefix = (name: string): string => `${name}_`

export const newLogin = (name: string): Login => ({
  user: loginPrefix(name) + hex(random(6)),
  password: hex(random(24)),
})

/** What PostgreSQL stores for a password (RFC 5803). Sending this keeps the password out of the server's log. */
export async function scramVerifier(password: string): Promise<string> {
  const { subtle } = crypto
  const salt = random(16)
  const material = await subtle.importKey('raw', utf8(password), 'PBKDF2', false, ['deriveBits'])
  const salted = await subtle.deriveBits(
    { name: 'PBKDF2', hash: 'SHA-256', salt, iterations: ITERATIONS },
    material,
    256,
  )
  const key = await subtle.importKey('raw', salted, { name: 'HMAC', hash: 'SHA-256' }, false, ['sign'])
  const hmac = async (text: string): Promise<Uint8Array> =>
    new Uint8Array(await subtle.sign('HMAC', key, utf8(text)))
  const [storedKey, serverKey] = [await sha256(await hmac('Client Key')), await hmac('Server Key')]
  return `SCRAM-SHA-256$${ITERATIONS}:${base64(salt)}$${base64(storedKey)}:${base64(serverKey)}`
}
