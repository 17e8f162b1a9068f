import { MINUTE, SECOND } from '../../common/duration';
import { manualClock, settle } from '../../test/support/clock';
import { recordingLogger } from '../../test/support/logger';
import { createIdentities } from '.';
import { RoleDefinitions } from './role_definitions';
import { administersSecurity } from './security_api';

const roleWith = (grant = {}, more = {}) => ({
  description: 'Reads logs',
  cluster_permissions: ['indices:data/read/msearch'],
  index_permissions: [{ index_patterns: ['logs-*'], allowed_actions: ['outer'], ...grant }],
  ...more,
});
const filtered = (query) => roleWith({ dls: typeof query === 'string' ? query : JSON.stringify(query) });

const WRITES = ['PUT', 'POST', 'PATCH', 'DELETE'];
const READ_ONLY = {
  has_api_access: true,
  disabled_endpoints: {
    ROLES: WRITES,
    ACTIONGROUPS: WRITES,
    ROLESMAPPING: ['GET', ...WRITES],
    INTERNALUSERS: ['GET', ...WRITES],
  },
};

/** A cluster whose replies to the account the test can edit. A number is a status. The roles have settled. */
const setUp = async (role = roleWith(), more = {}) => {
  const [clock, logger] = [manualClock(), recordingLogger()];
  const replies = {
    roles: { r: role, other: roleWith() },
    actiongroups: {
      outer: { allowed_actions: ['inner', 'outer'] },
      inner: { allowed_actions: ['indices:data/read*'] },
    },
    dashboardsinfo: { not_fail_on_forbidden_enabled: false, opensearch_dashboards_server_user: 'server' },
    permissionsinfo: READ_ONLY,
    ...more,
  };
  const request = jest.fn(async ({ path }) => {
    const reply = replies[path.split('/').pop()];
    return typeof reply === 'number' ? { status: reply, body: {} } : { status: 200, body: await reply };
  });
  const roleDefinitions = new RoleDefinitions({ client: { id: 'roles', request }, clock, logger });
  const identities = createIdentities({ clock, sharing: 'permissions' });
  const resolve = (name, info = {}) => {
    const body = { user_name: name, roles: ['r'], principal: null, tenants: { ops: true }, ...info };
    const client = { id: JSON.stringify(body), request: async () => ({ status: 200, body }) };
    return identities.resolve({ client, security: 'opensearch', headers: {}, roleDefinitions });
  };
  await roleDefinitions.recent();
  clock.advance(5 * SECOND);
  return { clock, logger, replies, request, roleDefinitions, resolve };
};

describe('users with the same roles', () => {
  it.each([
    ['their names', {}],
    ['backend roles', { backend_roles: ['b'] }],
    ['the attributes of a token', { custom_attribute_names: ['attr.jwt.sub'] }],
  ])('share, whatever %s', async (_name, info) => {
    const { resolve } = await setUp(filtered({ term: { team: 'red' } }));
    const { sharedScope } = await resolve('a');
    expect(sharedScope).toBeDefined();
    expect(await resolve('b', info)).toMatchObject({ sharedScope, rightsKnown: true, mayBeMasked: false });
  });

  it.each([
    ['one more role', { roles: ['r', 'other'] }],
    ['an equal role of another name', { roles: ['other'] }],
    ['another tenant', { user_requested_tenant: 'ops' }],
  ])('do not share with someone who has %s', async (_name, info) => {
    const { resolve } = await setUp();
    const { sharedScope } = await resolve('b', info);
    expect(sharedScope).toBeDefined();
    expect((await resolve('a')).sharedScope).not.toBe(sharedScope);
  });

  it('may be shown hashes if a role masks a field', async () => {
    const { resolve } = await setUp(roleWith({ masked_fields: ['host'] }));
    expect(await resolve('a')).toMatchObject({ rightsKnown: true, mayBeMasked: true });
  });
});

it.each([
  ["the user's name in a filter", true, filtered({ term: { owner: '${user.name}' } })],
  ["the user's roles outside quotes", true, filtered('{"terms":{"team":[${user.roles}]}}')],
  ["the user's name in an index pattern", true, roleWith({ index_patterns: ['${user_name}'] })],
  ['the private tenant', true, roleWith(), { user_requested_tenant: '__user__' }],
  ['the private tenant by name', true, roleWith(), { user_requested_tenant: 'a' }],
  ['the account of OpenSearch Dashboards', true, roleWith(), { user_name: 'server' }],
  ['an attribute in a filter', false, filtered({ term: { team: '${attr.internal.team}' } })],
  ['now in a filter', false, filtered({ range: { time: { gte: 'now-1d' } } })],
  ['now behind an escape', false, filtered('{"range":{"time":{"gte":"n\\u006fw"}}}')],
  ['a lookup', false, filtered({ terms: { team: { index: 'teams', id: '1', path: 'names' } } })],
  ['a join', false, filtered({ has_parent: { parent_type: 'p', query: { match_all: {} } } })],
  ['a test of the mapping', false, filtered({ script: { script: "!doc.containsKey('owner')" } })],
  ['a stored script', false, filtered({ script: { script: { id: 'allowed' } } })],
  ['a filter that is not JSON', false, filtered('{ /* all */ "match_all": {} }')],
  ['date math in an index pattern', false, roleWith({ index_patterns: ['<logs-{now/d}>'] })],
  ['a hidden action group', false, roleWith({ allowed_actions: ['hidden'] })],
  ['a hidden role', false, roleWith(), { roles: ['r', 'hidden'] }],
  ['no role', false, roleWith(), { roles: [] }],
  ['an API token', false, roleWith(), { user_name: 'token:reports' }],
  ['a service account', false, roleWith(), { custom_attribute_names: ['attr.internal.service'] }],
  ['a certificate that may be the administrator', false, roleWith(), { principal: 'a' }],
])('nothing is shared with %s, and rightsKnown is %s', async (_name, rightsKnown, role, info = {}) => {
  const { resolve } = await setUp(role);
  expect(await resolve('a', info)).toMatchObject({ sharedScope: undefined, rightsKnown });
});

describe('an edit', () => {
  const EDITS = [
    ['a filter', (replies) => (replies.roles.r = filtered({ term: { team: 'red' } }))],
    ['the fields', (replies) => (replies.roles.r = roleWith({ fls: ['~secret'] }))],
    ['masking', (replies) => (replies.roles.r = roleWith({ masked_fields: ['host'] }))],
    [
      'tenants',
      (replies) => (replies.roles.r = roleWith({}, { tenant_permissions: [{ tenant_patterns: ['*'] }] })),
    ],
    ['a nested action group', (replies) => (replies.actiongroups.inner = { allowed_actions: [] })],
    ['do_not_fail_on_forbidden', (replies) => (replies.dashboardsinfo.not_fail_on_forbidden_enabled = true)],
  ];

  it.each(EDITS)('of %s is seen after a fetch at once', async (_name, edit) => {
    const { resolve, replies } = await setUp();
    const caller = await resolve('a');
    expect(await caller.hasSameRights()).toBe(true);
    edit(replies);
    expect(await caller.hasSameRights()).toBe(false);
  });

  it.each(EDITS)('of %s ends sharing until the nodes have had time to apply it', async (_name, edit) => {
    const { resolve, replies, clock } = await setUp();
    const before = await resolve('a');
    edit(replies);
    clock.advance(5 * SECOND);
    const meanwhile = await resolve('a');
    expect(meanwhile).toMatchObject({ sharedScope: undefined, rightsKnown: false });
    clock.advance(5 * SECOND);
    const after = await resolve('a');
    expect(after.rightsKnown).toBe(true);
    expect(after.sharedScope).not.toBe(before.sharedScope);
    expect(new Set([before.scope, meanwhile.scope, after.scope]).size).toBe(3);
  });

  it('is seen within 10 s by a user who was looked up just before the roles were read again', async () => {
    const { resolve, replies, clock } = await setUp();
    await resolve('a');
    replies.roles.r = roleWith({ fls: ['~secret'] });
    clock.advance(3 * SECOND);
    const { scope } = await resolve('b');
    clock.advance(7 * SECOND);
    expect((await resolve('b')).scope).not.toBe(scope);
  });

  it('of a description or of another role changes nothing', async () => {
    const { resolve, replies } = await setUp();
    const caller = await resolve('a');
    replies.roles = { r: roleWith({}, { description: 'New' }), other: roleWith({ fls: ['a'] }) };
    expect(await caller.hasSameRights()).toBe(true);
  });
});

describe('the account', () => {
  it('reads once for many users', async () => {
    const { resolve, request } = await setUp();
    request.mockClear();
    const callers = await Promise.all(['a', 'b'].map((name) => resolve(name)));
    await resolve('c');
    await Promise.all(callers.map((caller) => caller.hasSameRights()));
    expect(request).toHaveBeenCalledTimes(2 * 3);
  });

  it.each([
    [401, /refuses the username or password/, MINUTE],
    [403, /does not let/, MINUTE],
    [400, /has no OpenSearch security API/, MINUTE],
    [503, /did not answer/, 10 * SECOND],
  ])('tells of a %d once, loosens nothing, and tries again later', async (status, title, retryMs) => {
    const { resolve, replies, request, roleDefinitions, clock, logger } = await setUp();
    const { roles } = replies;
    const caller = await resolve('a');
    replies.roles = status;
    request.mockClear();
    expect(await caller.hasSameRights()).toBe(false);
    clock.advance(retryMs - 1);
    expect(await resolve('a')).toMatchObject({
      sharedScope: undefined,
      rightsKnown: false,
      mayBeMasked: true,
    });
    expect(await roleDefinitions.notices()).toMatchObject([{ title: expect.stringMatching(title) }]);
    expect([request.mock.calls.length, logger.lines.length]).toEqual([1, 1]);

    replies.roles = roles;
    clock.advance(5 * SECOND);
    await resolve('b');
    await settle();
    expect((await resolve('a')).sharedScope).toBe(caller.sharedScope);
    expect(await roleDefinitions.notices()).toEqual([]);
  });

  it('holds searches only briefly when it hangs', async () => {
    const { resolve, replies, clock } = await setUp();
    replies.roles = new Promise(() => undefined);
    const first = resolve('a');
    await settle();
    await clock.pass(2 * SECOND);
    expect(await first).toBeUndefined();
    await clock.pass(3 * SECOND);
    expect(await resolve('b')).toMatchObject({ user: 'b', rightsKnown: false });
    clock.advance(MINUTE);
    expect(await resolve('c')).toMatchObject({ user: 'c', rightsKnown: false });
  });

  it.each([
    ['only reads roles', READ_ONLY, false],
    ['has no limits', { has_api_access: true, disabled_endpoints: {} }, true],
    [
      'may patch roles',
      { ...READ_ONLY, disabled_endpoints: { ...READ_ONLY.disabled_endpoints, ROLES: ['PUT', 'DELETE'] } },
      true,
    ],
  ])(
    'is warned of, and may manage the cache, unless it only reads: %s',
    async (_name, permissionsinfo, writes) => {
      const { roleDefinitions } = await setUp(roleWith(), { permissionsinfo });
      const warning = { title: expect.stringMatching(/change roles or users/) };
      expect(await roleDefinitions.notices()).toMatchObject(writes ? [warning] : []);
      expect(administersSecurity(permissionsinfo)).toBe(writes);
    },
  );
});
