/** wrangler and the Workers pool load a .sql file as text. */
declare module '*.sql' {
  const text: string
  export default text
}
