export default { fetch: (): Response => new Response(null, { status: 404 }) }
export class LogStore {}
