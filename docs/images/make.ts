// npm run pictures: makes the manual's pictures again, from the pages that the browser tests visit.
import { execFileSync } from 'node:child_process'
import { copyFileSync, mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const PICTURES = {
  'dashboard.png': 'overview',
  'console.png': 'operator-revenue',
  'support.png': 'support-organization',
}

const screenshots = mkdtempSync(join(tmpdir(), 'flyext-pictures-'))
try {
  execFileSync(
    'npm',
    ['run', 'test:browser', '--', '-t', 'a member lands|revenue is the sum|my bill is wrong'],
    {
      env: { ...process.env, SCREENSHOTS: screenshots },
      stdio: 'inherit',
    },
  )
  for (const [picture, page] of Object.entries(PICTURES))
    copyFileSync(join(screenshots, `${page}-desktop-light.png`), join(import.meta.dirname, picture))
} finally {
  rmSync(screenshots, { recursive: true })
}
