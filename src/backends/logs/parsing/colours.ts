// biome-ignore lint/suspicious/noControlCharactersInRegex: a terminal's colour and cursor codes begin with one
const TERMINAL_CODE = /\x1b\[[\d;:?]{0,64}[A-Za-z]/g
const OPENING_CODE = new RegExp(`^${TERMINAL_CODE.source}`)

export const ESCAPE = '\x1b'
export const LONGEST_COLOUR = 67

export const colourAtStart = (text: string): string => OPENING_CODE.exec(text)?.[0] ?? ''

export const withoutColours = (text: string): string =>
  text.includes(ESCAPE) ? text.replace(TERMINAL_CODE, '') : text
