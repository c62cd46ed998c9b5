const PIECE = /\s+|'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)|([^\s'"\\]+)/gsy

/** Splits a command as flyctl does: like a shell, without expansion. Undefined if a quote is left open. */
export function splitWords(command: string): string[] | undefined {
  const words: string[] = []
  let consumed = 0
  let inWord = false
  for (const [piece, single, double, escaped, bare] of command.matchAll(PIECE)) {
    if (!inWord && bare?.startsWith('#')) return words
    consumed += piece.length
    const text = single ?? double?.replace(/\\(.)/gs, '$1') ?? escaped ?? bare
    if (text !== undefined) words.push((inWord ? words.pop() : '') + text)
    inWord = text !== undefined
  }
  return consumed === command.length ? words : undefined
}
