// Reads a request's body, decompresses it and converts it to UTF-8, within the size limit.
import { HTTPException } from 'hono/http-exception'
import { builtinModule } from '../../../lib/builtin.ts'
import { concat } from '../../../lib/bytes.ts'
import { badRequest, tooLarge, unsupported } from '../../../lib/http-errors.ts'
import { toUtf8 } from '../../../lib/text.ts'
import { TIMED_OUT, within } from '../../../lib/time.ts'
import { MAX_BATCH_BYTES, tooMuchText } from '../storage/chunks.ts'
import {
  MemoryBudgetExceeded,
  type MemoryReservation,
  RESERVATION_LIFETIME,
  SMALL_BYTES,
} from './memory-budget.ts'

const MAX_BYTES = 16 * 1024 * 1024

const tooBig = (): Error => tooLarge('A request may hold 16 MiB after decompression. Send smaller batches.')

/** Fills `view`, unless the body ends first. A plain `read` would return only 4 KiB at a time. */
async function readPiece(reader: ReadableStreamBYOBReader, view: Uint8Array): Promise<Uint8Array> {
  const result = await within(RESERVATION_LIFETIME, reader.readAtLeast(view.length, view))
  if (result === TIMED_OUT)
    throw new HTTPException(408, { message: 'Nothing was stored: the upload stalled.' })
  return result.value ?? new Uint8Array()
}

/** Reads up to `capacity` bytes into one buffer, without copying. Calls `onPiece` after each full piece. */
async function readBuffer(
  reader: ReadableStreamBYOBReader,
  capacity: number,
  onPiece: () => void,
): Promise<Uint8Array> {
  let buffer: ArrayBufferLike = new ArrayBuffer(capacity)
  let size = 0
  while (size < capacity) {
    const wanted = Math.min(SMALL_BYTES, capacity - size)
    const piece = await readPiece(reader, new Uint8Array(buffer, size, wanted))
    // A read detaches the buffer that it is given, and returns the same memory as the piece's buffer.
    buffer = piece.buffer
    size += piece.length
    if (piece.length < wanted) break
    onPiece()
  }
  return new Uint8Array(buffer, 0, size)
}

async function readAll(
  reader: ReadableStreamBYOBReader,
  declared: number,
  reservation: MemoryReservation,
): Promise<Uint8Array> {
  const buffers: Uint8Array[] = []
  let size = 0
  const renew = (): void => reservation.resize(Math.max(size, declared))
  for (;;) {
    renew()
    // Asking for one byte more than Content-Length lets the same read detect the end of the body.
    const capacity = size < declared ? declared + 1 : SMALL_BYTES
    const bytes = await readBuffer(reader, capacity, renew)
    buffers.push(bytes)
    size += bytes.length
    if (size > MAX_BYTES) throw tooBig()
    if (bytes.length < capacity) break
  }
  return (buffers.length === 1 && buffers[0]) || concat(buffers)
}

async function discardRest(reader: ReadableStreamBYOBReader): Promise<void> {
  let piece: Uint8Array = new Uint8Array(SMALL_BYTES)
  for (let size = 0; size <= MAX_BYTES && piece.length === SMALL_BYTES; size += SMALL_BYTES)
    piece = await readPiece(reader, piece)
}

async function readBytes({ headers, body }: Request, reservation: MemoryReservation): Promise<Uint8Array> {
  const declared = Math.max(Number(headers.get('Content-Length')) || 0, 0)
  if (declared > MAX_BYTES) throw tooBig()
  if (!body) return new Uint8Array()
  const reader = body.getReader({ mode: 'byob' })
  try {
    return await readAll(reader, declared, reservation)
  } catch (error) {
    reservation.release()
    // Unless the rest is read, a client that is still sending sees a broken connection instead of the 503.
    if (error instanceof MemoryBudgetExceeded) await discardRest(reader)
    throw error
  }
}

interface Zlib {
  unzipSync(compressed: Uint8Array, options: { maxOutputLength: number }): Uint8Array
}

function decompress(bytes: Uint8Array, encoding: string, availableBytes: number): Uint8Array {
  if (!/^(identity|(x-)?gzip|deflate)$/.test(encoding)) {
    throw unsupported('Content-Encoding must be gzip or deflate, or be left out.')
  }
  // Gzip is also detected by its magic number, since `curl --data-binary @logs.gz` sets no header.
  if (encoding === 'identity' && !(bytes[0] === 0x1f && bytes[1] === 0x8b)) return bytes
  const zlib = builtinModule<Zlib>('node:zlib')
  if (!zlib) throw new Error('This runtime lacks node:zlib. Use a later compatibility_date.')
  try {
    // unzipSync stops at the limit. DecompressionStream would inflate all of its input, read or not.
    return zlib.unzipSync(bytes, { maxOutputLength: Math.min(availableBytes, MAX_BYTES) })
  } catch (error) {
    if (!(error instanceof RangeError)) throw badRequest('The compressed body is damaged or cut short.')
    throw availableBytes < MAX_BYTES ? new MemoryBudgetExceeded() : tooBig()
  }
}

export async function readBody(request: Request, reservation: MemoryReservation): Promise<Uint8Array> {
  const { headers } = request
  const sent = await readBytes(request, reservation)
  const inflated = decompress(
    sent,
    headers.get('Content-Encoding')?.toLowerCase() || 'identity',
    reservation.availableBytes,
  )
  const text = toUtf8(inflated, headers.get('Content-Type') ?? undefined)
  if (text.length > MAX_BATCH_BYTES) throw tooMuchText()
  reservation.resize(text.length)
  return text
}
