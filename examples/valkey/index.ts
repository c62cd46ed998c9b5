import { createProvider } from 'fly-extension-provider'
import { valkey } from './valkey.ts'

export default createProvider({
  backend: valkey,
  name: 'Valkey',
  accentColor: '#1d4ed8',
  deletionHold: { waitMinutes: 60 },
})
