// From a request to its bytes in UTF-8, within the size limit.
import { unzipSync } from 'node:zlib'
import { concat } from '../../lib/bytes.ts'
import { badRequest, tooLarge, unsupported } from '../../lib/http-errors.ts'
import { toUtf8 } from '../../lib/text.ts'

const MAX_BYTES = 16 * 1024 * 1024

const tooBig = (): Error => tooLarge('A request may hold 16 MiB after decompression. Send smaller batches.')

async function readBytes({ headers, body }: Request): Promise<Uint8Array> {
  const declared = Number(headers.get('Content-Length')) || 0
  if (declared > MAX_BYTES) throw tooBig()
  const reader = body?.getReader({ mode: 'byob' })
  const pieces: Uint8Array[] = []
  let size = 0
  while (reader) {
    // Left alone, a body arrives 4 KiB at a time. One of a declared length is read in one piece, with no copy.
    const length = declared > 0 && size <= declared ? declared - size + 1 : 256 * 1024
    const { done, value } = await reader.readAtLeast(length, new Uint8Array(length))
    size += value?.length ?? 0
    if (size > MAX_BYTES) throw tooBig()
    if (value?.length) pieces.push(value)
    if (done) break
  }
  return (pieces.length === 1 && pieces[0]) || concat(pieces)
}

function decompress(bytes: Uint8Array, encoding: string): Uint8Array {
  if (!/^(identity|(x-)?gzip|deflate)$/.test(encoding)) {
    throw unsupported('Content-Encoding must be gzip or deflate, or be left out.')
  }
  // By its magic number too, since `curl --data-binary @logs.gz` sets no header.
  if (encoding === 'identity' && !(bytes[0] === 0x1f && bytes[1] === 0x8b)) return bytes
  try {
    // Stops inflating at the limit. DecompressionStream would inflate all that it is given, unasked.
    return unzipSync(bytes, { maxOutputLength: MAX_BYTES })
  } catch (error) {
    throw error instanceof RangeError ? tooBig() : badRequest('The compressed body is damaged or cut short.')
  }
}

export async function readBody(request: Request): Promise<Uint8Array> {
  const { headers } = request
  const bytes = decompress(
    await readBytes(request),
    headers.get('Content-Encoding')?.toLowerCase() || 'identity',
  )
  return toUtf8(bytes, headers.get('Content-Type') ?? undefined)
}
