import { confirm as ask } from '@clack/prompts'
import type { Context } from './settings.ts'

/**
 * Escapes control characters, because names and log lines come from other people and could control the
 * terminal.
 */
export const printable = (text: string): string =>
  text.replace(/[^\P{Cc}\t]/gu, (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`)

export function table(rows: unknown[][]): string[] {
  const cells = rows.map((row) => row.map((cell) => printable(String(cell ?? ''))))
  const widths = (cells[0] ?? []).map((_, column) =>
    cells.reduce((most, row) => Math.max(most, row[column]?.length ?? 0), 0),
  )
  return cells.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd(),
  )
}

/** Prints `value` under --json, and otherwise the lines for people. */
export function show({ json }: Pick<Context, 'json'>, value: unknown, lines: string[]): void {
  console.log(json ? JSON.stringify(value, null, 2) : lines.map(printable).join('\n'))
}

const FRAMES = [...'⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏']

export async function withSpinner<T>(label: string, work: Promise<T>): Promise<T> {
  if (!process.stderr.isTTY) return work
  let frame = 0
  const draw = (): boolean => process.stderr.write(`\r${FRAMES[frame++ % FRAMES.length]} ${printable(label)}`)
  const timer = setInterval(draw, 80)
  try {
    return await work
  } finally {
    clearInterval(timer)
    process.stderr.write('\r\x1b[K')
  }
}

/** Prints to standard error, first clearing the line on which a spinner may be turning. */
export function printAboveSpinner(line: string): void {
  console.error((process.stderr.isTTY ? '\r\x1b[K' : '') + printable(line))
}

const BAR_WIDTH = 24

/** A progress bar on a terminal, and nothing elsewhere. `end` clears it. */
export function progressBar(label: string): { update(done: number, total: number): void; end(): void } {
  const draw = (text: string): void => void (process.stderr.isTTY && process.stderr.write(`\r\x1b[K${text}`))
  return {
    update(done, total): void {
      const filled = Math.round(BAR_WIDTH * Math.min(done / Math.max(total, 1), 1))
      draw(`${printable(label)} ${'█'.repeat(filled).padEnd(BAR_WIDTH, '░')} ${done} of ${total}`)
    },
    end: () => draw(''),
  }
}

/** Asks on a terminal, unless `--yes` was given. Elsewhere nobody could answer, so it goes on. */
export async function confirm(question: string, { yes }: { yes?: boolean }): Promise<void> {
  if (yes || !process.stdin.isTTY || !process.stderr.isTTY) return
  const answer = await ask({ message: printable(question), initialValue: false, output: process.stderr })
  if (answer !== true) throw new Error('Nothing was changed.')
}
