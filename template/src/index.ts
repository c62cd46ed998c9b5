import { createProvider } from 'fly-extension-provider'
import { backend } from './backend.ts'

export default createProvider({ backend, name: 'my-provider', deletionHold: { waitMinutes: 60 } })
