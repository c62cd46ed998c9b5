// Turns a stack trace that points into wrangler's bundle into one that names the project's own files.

import { readFileSync } from 'node:fs'
import { SourceMap } from 'node:module'
import { dirname, isAbsolute, relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

const BUNDLE_POSITION = /(file:\/\/.+\.js):(\d+):(\d+)/

/** How many frames are shown when none of them is in the project. */
const FOREIGN_FRAMES = 3

interface Frame {
  text: string
  isOwn: boolean
}

/** The frames of a stack, without its message. Unless `showsAll` is set, those in packages are left out. */
export function readableFrames(stack: string, showsAll: boolean): string[] {
  // Read anew for each stack, because wrangler overwrites the map whenever a source file changes.
  const maps = new Map<string, SourceMap | undefined>()
  const frames = stack
    .split('\n')
    .filter((line) => /^\s+at /.test(line))
    .map((line) => toSourceFrame(line.trim(), maps))
  return (showsAll ? frames : mostTelling(frames)).map(({ text }) => text)
}

function mostTelling(frames: Frame[]): Frame[] {
  const own = frames.filter(({ isOwn }) => isOwn)
  if (own.length > 0) return own
  // An error that the provider itself throws explains itself, and its frames would only mislead.
  return frames.filter(({ text }) => !text.includes('fly-extension-provider')).slice(0, FOREIGN_FRAMES)
}

function toSourceFrame(text: string, maps: Map<string, SourceMap | undefined>): Frame {
  const [position, url, line, column] = BUNDLE_POSITION.exec(text) ?? []
  if (!position || !url) return { text, isOwn: false }
  if (!maps.has(url)) maps.set(url, readMap(url))
  const map = maps.get(url)
  const origin = map?.findOrigin(Number(line), Number(column))
  if (!map || !origin || !('fileName' in origin)) return { text, isOwn: false }

  const file = resolve(dirname(fileURLToPath(url)), map.payload.sourceRoot ?? '', origin.fileName)
  const path = relative('.', file)
  const isOwn = !isAbsolute(path) && !/^\.\.|(^|[\\/])(node_modules|\.wrangler)[\\/]/.test(path)
  return { text: text.replace(position, () => `${path}:${origin.lineNumber}:${origin.columnNumber}`), isOwn }
}

function readMap(bundleUrl: string): SourceMap | undefined {
  try {
    return new SourceMap(JSON.parse(readFileSync(`${fileURLToPath(bundleUrl)}.map`, 'utf8')))
  } catch {
    // The stack is then shown as it came, which is better than losing the error.
    return undefined
  }
}
