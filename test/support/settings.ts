export const settings = {
  PUBLIC_URL: 'https://provider.test/flyio',
  FLY_API_URL: 'https://fly.test',
  FLY_PROVIDER_NAME: 'logjam',
  FLY_OAUTH_CLIENT_ID: 'test-client',
  FLY_OAUTH_CLIENT_SECRET: 'test-oauth-client-secret',
  FLY_SHARED_SECRET: 'test-shared-secret',
  FLY_WEBHOOK_SECRET: 'test-webhook-secret',
  MASTER_KEY: 'test-master-key-0123456789-0123456789',
  SUPPORT_TOKEN: 'test-support-token-0123456789',
  ADMIN_TOKEN: 'test-admin-token-0123456789-0123456789',
}
