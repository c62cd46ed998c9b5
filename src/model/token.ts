export const TOKEN_KINDS = ['deploy', 'org', 'readonly', 'exec'] as const

export interface TokenRecord {
  id: string
  organizationId: string
  resourceId?: string
  parentId?: string
  /** A `service` token is one that a backend minted for its config. */
  kind: (typeof TOKEN_KINDS)[number] | 'service'
  name: string
  caveats: string
  sealedKey: string
  createdBy: string
  createdAt: number
  expiresAt: number
  revokedAt?: number
}
