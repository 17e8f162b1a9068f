import { HOUR, MINUTE, SECOND } from '../../common/duration';
import { END, logsOn, panel } from '../slices/logs';
import { manualClock } from '../support/clock';
import { createClient, credentialsOf, PASSWORD, uniqueName } from '../support/engines';
import { startOsd } from '../support/osd';
import { startTestProxy, statusOf } from '../support/proxy';
import { securedOpenSearch } from '../support/restricted_users';

const index = uniqueName('secured');
const BODY = {
  size: 0,
  query: { match_all: {} },
  aggs: { hosts: { terms: { field: 'host' } }, secret: { sum: { field: 'secret' } } },
};

let engine;
const logWith = logsOn({ request: (...args) => engine.admin.request(...args) });
let clock;
let proxy;

beforeAll(async () => {
  engine = await securedOpenSearch();
  const properties = { team: { type: 'keyword' }, host: { type: 'keyword' }, secret: { type: 'long' } };
  await engine.admin.request('PUT', `/${index}`, { mappings: { properties } });
  const documents = ['red', 'blue'].map((team, i) => [
    { index: {} },
    { team, host: `web-${i}`, secret: i + 1 },
  ]);
  await engine.admin.request('POST', `/${index}/_bulk?refresh=true`, documents.flat());
});

afterAll(async () => {
  await engine.admin.request('DELETE', `/${index}`);
  await engine.stop();
});

const rules = [{ id: 'all', ttl: '1d', cache: 'always' }];

const start = async (settings = {}) => {
  clock = manualClock();
  proxy = await startTestProxy({ ...engine.settings, rules, ...settings }, { clock });
};

afterEach(async () => {
  await proxy?.close();
  proxy = undefined;
});

const search = (client) => client.send('POST', `/${index}/_search`, BODY);
const directly = async (headers) =>
  (await search(createClient(engine.settings.upstream, headers))).body.aggregations;

const cached = async (headers) => {
  const reply = await search(proxy.client(headers));
  // So that the test's next change of rights is not one that came during this search.
  await proxy.cache.pipeline.flush();
  return [statusOf(reply), reply.body?.aggregations ?? reply.status];
};

describe('users of OpenSearch security', () => {
  beforeEach(() => start());

  it('each get their own answer, and then their own entry', async () => {
    const limits = [{}, { team: 'red' }, { team: 'blue' }, { hidesSecret: true }, { masksHost: true }];
    const users = [];
    for (const each of limits) users.push(await engine.addUser(each));
    const answers = await Promise.all(users.map(directly));
    expect(new Set(answers.map((each) => JSON.stringify(each))).size).toBe(users.length);
    for (const status of ['miss', 'hit'])
      expect(await Promise.all(users.map(cached))).toEqual(answers.map((answer) => [status, answer]));
  });

  it('share nothing between tenants, or with a user of the same role', async () => {
    const one = await engine.addUser({});
    const other = await engine.addColleague(one);
    const statuses = [];
    for (const headers of [one, other, { ...one, securitytenant: '__user__' }, one])
      statuses.push((await cached(headers))[0]);
    expect(statuses).toEqual(['miss', 'miss', 'miss', 'hit']);
  });

  it('meet an edit of their role after unreadableRightsTtl', async () => {
    const user = await engine.addUser({});
    const [, before] = await cached(user);
    await engine.changeUser(user, { team: 'red' });
    clock.advance(5 * MINUTE + 1);
    expect(await cached(user)).toEqual(['miss', await directly(user)]);
    expect(await directly(user)).not.toEqual(before);
  });

  it('are refused within 10 seconds of being removed', async () => {
    const user = await engine.addUser({});
    await cached(user);
    await engine.changeUser(user, null);
    clock.advance(10 * SECOND);
    expect(await cached(user)).toEqual(['bypass: unknown_identity', 401]);
  });
});

describe('with rolesAuth', () => {
  const noticesIn = ({ notices }) => notices.filter(({ id }) => id.startsWith('roles_auth'));
  const ask = (path) => proxy.cache.admin.handle({ method: 'GET', path }, { query: {}, canManage: true });
  const statusesOf = async (...users) => {
    const statuses = [];
    for (const user of users) statuses.push((await cached(user))[0]);
    return statuses;
  };

  /** Gives the notices, once the roles that exist have been read and have had time to settle. */
  const startSettled = async (rolesAuth = engine.rolesAuth, more = {}) => {
    await start({ rolesAuth, ...more });
    const notices = noticesIn((await ask('health')).body);
    clock.advance(5 * SECOND);
    return notices;
  };

  it('users of one role share, for longer than unreadableRightsTtl, and others get their own answer', async () => {
    const limits = [{}, { team: 'red' }, { team: 'blue' }, { hidesSecret: true }, { masksHost: true }];
    const [users, colleagues] = [[], []];
    for (const each of limits) users.push(await engine.addUser(each));
    for (const user of users) colleagues.push(await engine.addColleague(user));
    expect(await startSettled()).toEqual([]);
    const answers = await Promise.all(colleagues.map(directly));
    expect(await Promise.all(users.map(cached))).toEqual(answers.map((answer) => ['miss', answer]));
    clock.advance(60 * MINUTE);
    expect(await Promise.all(colleagues.map(cached))).toEqual(answers.map((answer) => ['hit', answer]));
  });

  it('colleagues top up each other’s slices the next morning, until their role is narrowed', async () => {
    const { index: log } = await logWith();
    const user = await engine.addUser({});
    const colleague = await engine.addColleague(user);
    await startSettled(engine.rolesAuth, { rules: [{ id: 'all', slices: 'always' }] });
    const look = async (headers, to: number) => {
      const [path, body] = [`/${log}/_search`, panel({ hosts: { terms: { field: 'host' } } }, { to })];
      const reply = await proxy.client(headers).send('POST', path, body);
      const direct = await createClient(engine.settings.upstream, headers).request('POST', path, body);
      expect(reply.body.aggregations).toEqual(direct.aggregations);
      return statusOf(reply);
    };
    expect(await look(user, END - 17 * HOUR)).toBe('miss');
    clock.advance(17 * HOUR);
    expect(await look(colleague, END)).toBe('partial');
    await engine.changeUser(user, { masksHost: true });
    clock.advance(10 * SECOND);
    expect(await look(colleague, END + 1)).toBe('miss');
  });

  it('users share nothing in their private tenants, or under sharing: user', async () => {
    const user = await engine.addUser({});
    const both = [user, await engine.addColleague(user)];
    await startSettled();
    const inPrivate = both.map((headers) => ({ ...headers, securitytenant: '__user__' }));
    expect(await statusesOf(user, ...inPrivate, ...inPrivate)).toEqual([
      'miss',
      'miss',
      'miss',
      'hit',
      'hit',
    ]);
    await proxy.close();
    await startSettled(engine.rolesAuth, { sharing: 'user' });
    expect(await statusesOf(...both)).toEqual(['miss', 'miss']);
    clock.advance(60 * MINUTE);
    expect(await statusesOf(...both)).toEqual(['hit', 'hit']);
  });

  it.each([{ team: 'red' }, { hidesSecret: true }, { masksHost: true }])(
    'a role that is narrowed to %j takes effect within 10 seconds',
    async (limits) => {
      const user = await engine.addUser({});
      await startSettled();
      const [, before] = await cached(user);
      await engine.changeUser(user, limits);
      clock.advance(10 * SECOND);
      expect(await cached(user)).toEqual(['miss', await directly(user)]);
      expect(await directly(user)).not.toEqual(before);
    },
  );

  it('an edit of a nested action group takes effect within 10 seconds', async () => {
    const [outer, inner] = [uniqueName('outer'), uniqueName('inner')];
    await engine.putActionGroup(inner, ['read']);
    await engine.putActionGroup(outer, [inner]);
    const user = await engine.addUser({ actionGroup: outer });
    await startSettled();
    expect(await statusesOf(user, await engine.addColleague(user))).toEqual(['miss', 'hit']);
    await engine.putActionGroup(inner, ['indices:monitor/stats']);
    clock.advance(10 * SECOND);
    expect(await cached(user)).toEqual(['miss', 403]);
  });

  it('what a role was shown while it was briefly wider is not kept', async () => {
    const user = await engine.addUser({ team: 'red' });
    const colleague = await engine.addColleague(user);
    await startSettled();
    await cached(colleague);
    await proxy.cache.purge({});
    await engine.changeUser(user, {});
    const [, wide] = await cached(colleague);
    await engine.changeUser(user, { team: 'red' });
    expect(await directly(user)).not.toEqual(wide);
    expect(await cached(user)).toEqual(['miss', await directly(user)]);
  });

  it.each([
    ['a wrong password', async () => ({ ...engine.rolesAuth, password: 'not-the-password' }), /refuses/],
    [
      'no grant',
      async () => ({
        username: atob((await engine.addUser({})).authorization.slice(6)).split(':')[0],
        password: PASSWORD,
      }),
      /does not let/,
    ],
  ])('%s gives a notice, and loosens nothing', async (_name, accountOf, title) => {
    const user = await engine.addUser({});
    const account = await accountOf();
    expect(await startSettled(account)).toMatchObject([
      { level: 'warning', title: expect.stringMatching(title) },
    ]);
    expect(await statusesOf(user, await engine.addColleague(user), user)).toEqual(['miss', 'miss', 'hit']);
    clock.advance(5 * MINUTE + 1);
    expect(await statusesOf(user)).toEqual(['miss']);
    const shown = await Promise.all(
      ['health', 'settings', 'settings/sources', 'saved_state', 'stats'].map(ask),
    );
    expect(JSON.stringify([shown, proxy.logs])).not.toContain(account.password);
  });

  it('users of one role share in OpenSearch Dashboards too', async () => {
    const user = await engine.addUser({ team: 'red' });
    const users = [user, await engine.addColleague(user), await engine.addUser({ team: 'blue' })];
    clock = manualClock();
    const settings = { rules, rolesAuth: engine.rolesAuth };
    const serverHeaders = credentialsOf('admin');
    const osd = await startOsd({
      engineUrl: engine.settings.upstream,
      serverHeaders,
      security: true,
      settings,
      clock,
    });
    try {
      const search = async (headers) =>
        (await osd.search({ params: { index, body: BODY } }, { headers })).rawResponse;
      await search(user);
      clock.advance(10 * SECOND);
      const statuses = [];
      for (const headers of users) {
        const { query_cache: report, aggregations } = await search(headers);
        expect(aggregations).toEqual(await directly(headers));
        statuses.push(report.status);
      }
      expect(statuses).toEqual(['miss', 'hit', 'miss']);
    } finally {
      await osd.stop();
    }
  });
});
