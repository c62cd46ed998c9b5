import { runWrangler } from '../cli/dev/wrangler.ts'

export async function bundle() {
  const size = Number(
    /Total Upload: ([\d.]+)/.exec(await runWrangler('wrangler.toml', ['deploy', '--dry-run']))[1],
  )
  console.log(`\nThe minified bundle is ${size} KiB. Target of 400 KiB ${size <= 400 ? 'met' : 'MISSED'}.`)
}
