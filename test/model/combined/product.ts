// The source as one bundle. Through Vitest's loader, each use of an import would be a call to a getter.
import { runInThisContext } from 'node:vm'
import { buildSync } from 'esbuild'

const { outputFiles } = buildSync({
  entryPoints: ['src/provider.ts'],
  bundle: true,
  format: 'iife',
  globalName: 'product',
  write: false,
})

export const bundle = outputFiles[0].text

/** Returns the exports of src/provider.ts. */
export const loadProduct = (code = bundle) =>
  runInThisContext(`(() => { ${code}; return product })()`, { filename: 'provider.bundle.js' })
