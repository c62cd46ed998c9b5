// The manual's pages, split into prose and code.
import { globSync, readFileSync } from 'node:fs'

const BLOCK = /^```(.*)\n([\s\S]*?)^```/gm

export const pages = globSync(['*.md', 'docs/**/*.md', 'template/*.md']).map((path) => {
  const text = readFileSync(path, 'utf8')
  const blocks = [...text.matchAll(BLOCK)].map(({ 1: info, 2: code, index }) => {
    const [language, frame = ''] = info.split(' ')
    return { path, line: text.slice(0, index).split('\n').length, language, frame, code }
  })
  const prose = text.replace(BLOCK, '')
  const headings = [...prose.matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading)
  return { path, text, prose, blocks, headings }
})

export const pageAt = (path) => pages.find((page) => page.path === path)
