// Workers have this module, but their types do not.
declare module 'node:zlib' {
  export function unzipSync(compressed: Uint8Array, options: { maxOutputLength: number }): Uint8Array
}
