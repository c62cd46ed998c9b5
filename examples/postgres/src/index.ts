import { createProvider } from 'fly-extension-provider'
import { backend } from './backend.ts'

export default createProvider({ backend, name: 'Postgres', deletionHold: { waitMinutes: 60 } })
