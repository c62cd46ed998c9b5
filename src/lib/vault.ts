import { concat, randomBytes, utf8 } from './bytes.ts'

const VERSION = 'v1'
const IV_LENGTH = 12

/**
 * Seals JSON values under MASTER_KEY, as `v1.<key id>.<base64url of IV and AES-GCM ciphertext>`.
 * A value opens only in the `place` that it was sealed for, so it cannot be moved to another row.
 */
export interface Vault {
  seal(value: unknown, place: string): Promise<string>
  open<T>(sealed: string, place: string): Promise<T>
  /** Whether a value is sealed under the first master key. */
  isCurrent(sealed: string): boolean
}

interface SealingKey {
  id: string
  key: CryptoKey
}

async function deriveKey(masterKey: string): Promise<SealingKey> {
  const material = await crypto.subtle.importKey('raw', utf8(masterKey), 'HKDF', false, ['deriveBits'])
  const derive = (purpose: string, bits: number): Promise<ArrayBuffer> =>
    crypto.subtle.deriveBits(
      {
        name: 'HKDF',
        hash: 'SHA-256',
        salt: utf8('fly-extension-provider'),
        info: utf8(`${purpose} ${VERSION}`),
      },
      material,
      bits,
    )
  return {
    id: new Uint8Array(await derive('key id', 32)).toHex(),
    key: await crypto.subtle.importKey('raw', await derive('sealing', 256), 'AES-GCM', false, [
      'encrypt',
      'decrypt',
    ]),
  }
}

export async function createVault([first, ...older]: readonly [string, ...string[]]): Promise<Vault> {
  const current = await deriveKey(first)
  const keys = [current, ...(await Promise.all(older.map(deriveKey)))]
  const prefix = `${VERSION}.${current.id}.`
  return {
    async seal(value, place): Promise<string> {
      const iv = randomBytes(IV_LENGTH)
      const algorithm = { name: 'AES-GCM', iv, additionalData: utf8(place) }
      const ciphertext = await crypto.subtle.encrypt(algorithm, current.key, utf8(JSON.stringify(value)))
      return (
        prefix +
        concat([iv, new Uint8Array(ciphertext)]).toBase64({ alphabet: 'base64url', omitPadding: true })
      )
    },

    async open<T>(sealed: string, place: string): Promise<T> {
      const [version, keyId, encoded = ''] = sealed.split('.')
      const key = version === VERSION && keys.find(({ id }) => id === keyId)?.key
      if (!key) throw new Error(`MASTER_KEY lacks the key that sealed ${place}`)
      const bytes = Uint8Array.fromBase64(encoded, { alphabet: 'base64url' })
      const algorithm = { name: 'AES-GCM', iv: bytes.subarray(0, IV_LENGTH), additionalData: utf8(place) }
      const plaintext = await crypto.subtle.decrypt(algorithm, key, bytes.subarray(IV_LENGTH)).catch(() => {
        throw new Error(`the sealed value of ${place} is damaged, or belongs elsewhere`)
      })
      return JSON.parse(new TextDecoder().decode(plaintext))
    },

    isCurrent: (sealed) => sealed.startsWith(prefix),
  }
}
