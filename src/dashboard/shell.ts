/** Single quotes keep a POSIX shell from expanding anything. */
const quote = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`

export const secretsCommand = (config: Record<string, string>): string =>
  [
    'fly secrets set',
    ...Object.entries(config).map(([name, value]) => `${quote(name)}=${quote(value)}`),
  ].join(' ')
