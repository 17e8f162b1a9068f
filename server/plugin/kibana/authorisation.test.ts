import { API_PRIVILEGES } from '../../../common/api';
import { scriptedEngine } from '../../../test/support/kibana_and_osd';
import { scriptedKibana } from '../../../test/support/kibana_samples';

const ROUTES = Object.entries(API_PRIVILEGES);
const GRANTS = { none: [], read: ['read_query_cache'], manage: ['read_query_cache', 'manage_query_cache'] };

it('declares each route for old and new versions alike, and opens it to scripts', async () => {
  const { kibana } = await scriptedKibana();
  expect(kibana.routes.size).toBe(ROUTES.length);
  for (const [route, privilege] of ROUTES) {
    const { options, security } = kibana.routes.get(route.replace(' ', ' /api/query_cache/')).config;
    const name = `${privilege}_query_cache`;
    expect([options.access, options.tags, security.authz]).toEqual(
      privilege === 'none'
        ? ['public', undefined, { enabled: false, reason: expect.any(String) }]
        : ['public', [`access:${name}`], { requiredPrivileges: [name] }],
    );
  }
});

it.each(Object.entries(GRANTS))(
  'refuses what is beyond an instance-wide grant of %s',
  async (held, grants) => {
    const { kibana } = await scriptedKibana({ security: true, privilegesOf: () => grants });
    for (const [route, privilege] of ROUTES) {
      const { status, body } = await kibana.api(...route.split(' '), {
        headers: { authorization: 'ann' },
        body: {},
      });
      const isRefused = status === 403 && /privilege for Query Cache, in all spaces/.test(body.message);
      expect([route, isRefused]).toEqual([
        route,
        privilege !== 'none' && !grants.includes(`${privilege}_query_cache`),
      ]);
    }
    const { body } = await kibana.api('GET', 'access', { headers: { authorization: 'ann' } });
    expect(body.can_manage).toBe({ none: undefined, read: false, manage: true }[held]);
  },
);

it('is closed when the cluster has users and Kibana cannot check their privileges', async () => {
  const { kibana } = await scriptedKibana({ engine: scriptedEngine({ security: 'elasticsearch' }) });
  const how = { headers: { authorization: 'ann' }, auth: { status: 'unknown' } };
  expect((await kibana.api('GET', 'rules', how)).status).toBe(403);
});

it('registers a feature that no base privilege and no single space grants', async () => {
  const { kibana } = await scriptedKibana();
  expect(kibana.features).toMatchObject([
    {
      excludeFromBasePrivileges: true,
      privileges: {
        all: { api: GRANTS.manage, requireAllSpaces: true },
        read: { api: GRANTS.read, requireAllSpaces: true },
      },
    },
  ]);
});
