import { createClient, credentialsOf, uniqueName } from '../support/engines';
import { startTestProxy } from '../support/proxy';
import { securedOpenSearch } from '../support/restricted_users';

// The stand-in does not enforce the grant, so only the real plugin can show this.
if (!process.env.TEST_OPENSEARCH_SECURITY_URL)
  throw new Error('TEST_OPENSEARCH_SECURITY_URL must name an OpenSearch with the security plugin.');

describe("the manual's grant for rolesAuth", () => {
  const index = uniqueName('secured');
  let engine;
  let proxy;

  beforeAll(async () => {
    engine = await securedOpenSearch();
    await engine.admin.request('PUT', `/${index}`);
    proxy = await startTestProxy(engine.settings);
  });

  afterAll(async () => {
    await proxy.close();
    await engine.admin.request('DELETE', `/${index}`);
  });

  const send = (method, path, body?) =>
    createClient(engine.settings.upstream, credentialsOf(engine.rolesAuth.username)).send(method, path, body);
  const api = (path) => `/_plugins/_security/api/${path}`;

  it.each(['roles', 'actiongroups', 'rolesmapping', 'internalusers', 'tenants'])(
    'cannot change %s',
    async (endpoint) => {
      const one = api(`${endpoint}/${uniqueName('refused')}`);
      const replies = [
        await send('PUT', one, {}),
        await send('DELETE', one),
        await send('PATCH', one, '[]'),
        await send('PATCH', api(endpoint), '[]'),
      ];
      for (const { status, text } of replies)
        expect([status, text]).toEqual([
          403,
          expect.stringContaining('does not have any access to endpoint'),
        ]);
    },
  );

  it.each(['internalusers', 'rolesmapping', 'securityconfig', 'audit'])(
    'cannot read %s',
    async (endpoint) => {
      expect((await send('GET', api(endpoint))).status).toBe(403);
    },
  );

  it('can neither search nor manage the cache', async () => {
    expect((await send('POST', `/${index}/_search`, { size: 0 })).status).toBe(403);
    const admin = proxy.admin(credentialsOf(engine.rolesAuth.username));
    expect((await admin.send('POST', '/purge', {})).status).toBe(403);
  });
});
