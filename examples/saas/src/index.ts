import { createProvider } from 'fly-extension-provider'
import { backend } from './backend.ts'

export default createProvider({ backend, name: 'Acme', deletionHold: { waitMinutes: 60 } })
