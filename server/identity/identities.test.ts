import { manualClock, settle } from '../../test/support/clock';
import { deferred } from '../../test/support/pipeline';
import { createIdentities } from '.';

const WHO = '/_security/_authenticate';
const RIGHTS = '/_security/user/_privileges';
const AUTHINFO = '/_plugins/_security/authinfo';

/** A client whose replies the test can edit. A number is a status, and a path without a reply has no handler. */
const clientOf = (id, replies) => ({
  id,
  replies,
  request: jest.fn(async ({ path }) => {
    const reply = replies[path] ?? 400;
    if (reply instanceof Error) throw reply;
    if (reply.error) return { status: reply.status, body: reply };
    return typeof reply === 'number' ? { status: reply, body: {} } : { status: 200, body: await reply };
  }),
});

const grant = (more = {}) => ({ indices: [{ names: ['a', 'b'], privileges: ['read'], ...more }] });
const user = (username, rights = grant(), more = {}, id = username) =>
  clientOf(id, {
    [WHO]: { username, roles: ['r'], authentication_type: 'realm', ...more },
    [RIGHTS]: rights,
  });

const setUp = (sharing = 'permissions') => {
  const clock = manualClock();
  const identities = createIdentities({ clock, sharing });
  const resolve = (client, more = {}) =>
    identities.resolve({ client, security: 'unknown', headers: {}, hasAuthorization: true, ...more });
  return { clock, resolve };
};

describe('on Elasticsearch', () => {
  it('gives one scope to two logins of one user', async () => {
    const { resolve } = setUp();
    expect((await resolve(user('a'))).scope).toBe(
      (await resolve(user('a', grant(), {}, 'another token'))).scope,
    );
  });

  it.each([
    ['user', user('b'), {}],
    ['realm', user('a', grant(), { lookup_realm: { name: 'ldap' } }, '2'), {}],
    ['metadata', user('a', grant(), { metadata: { team: 1 } }, '2'), {}],
    ['role definition', user('a', grant({ query: ['{}'] }), {}, '2'), {}],
    ['space', user('a'), { space: 'ops' }],
    ['forwarded header', user('a'), { headers: { 'x-tenant': 'x' } }],
  ])('gives another scope for another %s', async (_name, client, more) => {
    const { resolve } = setUp();
    expect((await resolve(client, more)).scope).not.toBe((await resolve(user('a'))).scope);
  });

  it('shares between equal rights, however they are listed, unless told not to', async () => {
    const { resolve } = setUp();
    const split = {
      indices: ['b', 'a'].map((name) => ({ privileges: ['read'], names: [name] })),
      cluster: ['monitor'],
    };
    const { sharedScope } = await resolve(user('a'));
    expect(sharedScope).toBeDefined();
    expect((await resolve(user('b', split))).sharedScope).toBe(sharedScope);
    expect((await resolve(user('c', grant({ field_security: [{ grant: ['x'] }] })))).sharedScope).not.toBe(
      sharedScope,
    );
    expect((await setUp('user').resolve(user('a'))).sharedScope).toBeUndefined();
  });

  it.each([
    ['a templated query', user('a', grant({ query: ['{"templ\\u0061te":{"source":"x"}}'] })), true],
    ['a stored template', user('a', grant({ query: ['{"template":{"id":"x"}}'] })), false],
    ['a stored script', user('a', grant({ query: ['{"script":{"script":{"id":"x"}}}'] })), false],
    [
      'a script that reads the clock',
      user('a', grant({ query: ['{"script":{"script":"System.nanoTime() > 0"}}'] })),
      false,
    ],
    [
      'a script in the text of a template',
      user('a', grant({ query: [JSON.stringify({ template: { source: '{"script":{}}' } })] })),
      false,
    ],
    ['an API key', user('a', grant(), { authentication_type: 'api_key' }), true],
    [
      'an API key with its own roles, on 8.3',
      user(
        'a',
        { status: 500, error: { type: 'unsupported_operation_exception' } },
        { authentication_type: 'api_key' },
      ),
      false,
    ],
    ['an API key with its own roles', user('a', 400, { authentication_type: 'api_key' }), false],
  ])('never shares for %s', async (_name, client, rightsKnown) => {
    expect(await setUp().resolve(client)).toMatchObject({ sharedScope: undefined, rightsKnown });
  });

  it.each([
    [WHO, 401],
    [WHO, 503],
    [WHO, new Error('refused')],
    [RIGHTS, 403],
  ])('asks once for many searches, and forgets the user within 5 s of %s giving %s', async (path, reply) => {
    const { resolve, clock } = setUp();
    const client = user('a');
    await Promise.all([resolve(client), resolve(client)]);
    client.replies[path] = reply;
    expect(await resolve(client)).toMatchObject({ user: 'a' });
    expect(client.request).toHaveBeenCalledTimes(2);
    clock.advance(5000);
    expect(await resolve(client)).toBeUndefined();
  });

  it('holds a search only briefly when the cluster hangs', async () => {
    const { resolve, clock } = setUp();
    const client = user('a', new Promise(() => undefined));
    const first = resolve(client);
    await clock.pass(2000);
    expect([await first, await resolve(client)]).toEqual([undefined, undefined]);
  });
});

describe('reading rights afresh', () => {
  it.each([
    ['nothing changed', RIGHTS, grant(), true],
    ['a role was widened', RIGHTS, grant({ names: ['*'] }), false],
    ['the user has other metadata', WHO, { username: 'a', roles: ['r'], metadata: { team: 2 } }, false],
    ['the login has ended', WHO, 401, false],
    ['the cluster is busy', RIGHTS, 429, false],
    ['the cluster is down', WHO, new Error('refused'), false],
  ])('tells whether they are the same when %s', async (_name, path, reply, isSame) => {
    const client = user('a');
    const caller = await setUp().resolve(client);
    client.replies[path] = reply;
    expect(await caller.hasSameRights()).toBe(isSame);
  });

  it('gives up on a cluster that hangs, and holds no search meanwhile', async () => {
    const { resolve, clock } = setUp();
    const client = user('a');
    const caller = await resolve(client);
    client.replies[RIGHTS] = new Promise(() => undefined);
    const isSame = caller.hasSameRights();
    await settle();
    expect(await resolve(client)).toMatchObject({ scope: caller.scope });
    await clock.pass(10_000);
    expect(await isSame).toBe(false);
  });

  it('shares one lookup among those who ask together, but never one that was sent already', async () => {
    const client = user('a');
    const caller = await setUp().resolve(client);
    const slow = deferred();
    client.replies[RIGHTS] = slow.promise;
    const early = [caller.hasSameRights(), caller.hasSameRights()];
    await settle();
    client.replies[RIGHTS] = grant({ names: ['*'] });
    const late = [caller.hasSameRights(), caller.hasSameRights()];
    slow.resolve(grant());
    expect(await Promise.all([...early, ...late])).toEqual([true, true, false, false]);
    expect(client.request).toHaveBeenCalledTimes(6);
  });

  it('gives the next search what it found, minutes after the first', async () => {
    const { resolve, clock } = setUp();
    const client = user('a');
    const caller = await resolve(client);
    clock.advance(300_000);
    client.replies[RIGHTS] = grant({ names: ['*'] });
    await caller.hasSameRights();
    expect((await resolve(client)).scope).not.toBe(caller.scope);
    expect(client.request).toHaveBeenCalledTimes(4);
  });
});

describe('on OpenSearch security', () => {
  const login = (id, attributes, name = 'a') =>
    clientOf(id, {
      [AUTHINFO]: { user_name: name, roles: ['r'], backend_roles: ['b'], custom_attribute_names: attributes },
    });

  it('stays per user, with rights unknown', async () => {
    expect(await setUp().resolve(login('1', []))).toMatchObject({
      user: 'a',
      roles: ['r', 'b'],
      sharedScope: undefined,
      rightsKnown: false,
    });
  });

  it('tells two API keys of one name apart', async () => {
    const { resolve } = setUp();
    const [old, renewed] = await Promise.all(['1', '2'].map((id) => resolve(login(id, [], 'token:reports'))));
    expect(old.scope).not.toBe(renewed.scope);
  });

  it('tells two logins apart once attributes can filter their data', async () => {
    const { resolve } = setUp();
    expect((await resolve(login('1', []))).scope).toBe((await resolve(login('2', []))).scope);
    expect((await resolve(login('3', ['team']))).scope).not.toBe((await resolve(login('4', ['team']))).scope);
  });
});

describe('without security', () => {
  it('gives everyone one scope, without asking the cluster', async () => {
    const { resolve } = setUp();
    const [a, b] = await Promise.all(
      ['a', 'b'].map((space) =>
        resolve(clientOf(space, {}), { security: 'off', hasAuthorization: false, space }),
      ),
    );
    expect(a).toMatchObject({ scope: b.scope, rightsKnown: true });
  });

  it('recognises an engine that has no root route', async () => {
    const client = clientOf('anonymous', { '/': 405, '/_cluster/health': {} });
    expect(await setUp().resolve(client, { hasAuthorization: false })).toMatchObject({ rightsKnown: true });
  });

  it('keeps credentials apart that something in front of the cluster may check', async () => {
    const { resolve } = setUp();
    const [a, b, refused] = await Promise.all(
      [clientOf('a', { '/': {} }), clientOf('b', { '/': {} }), clientOf('c', { '/': 401 })].map((client) =>
        resolve(client, { security: 'off' }),
      ),
    );
    expect([a.scope === b.scope, a.rightsKnown, refused]).toEqual([false, false, undefined]);
  });

  it('still knows an anonymous caller while the cluster is down, but not once it asks for a login', async () => {
    const { resolve, clock } = setUp();
    const client = clientOf('anonymous', { '/': {} });
    const after = (reply) => {
      client.replies['/'] = reply;
      clock.advance(5000);
      return resolve(client, { hasAuthorization: false });
    };
    const caller = await after({});
    expect([await after(new Error('down')), await after(401)]).toEqual([caller, undefined]);
  });
});
