import { MINUTE, SECOND } from '../../common/duration';
import { manualClock } from '../support/clock';
import { createClient, uniqueName } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';
import { securedOpenSearch } from '../support/restricted_users';

const index = uniqueName('secured');
const BODY = {
  size: 0,
  query: { match_all: {} },
  aggs: { hosts: { terms: { field: 'host' } }, secret: { sum: { field: 'secret' } } },
};

let engine;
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

beforeEach(async () => {
  clock = manualClock();
  const rules = [{ id: 'all', ttl: '1d', cache: 'always' }];
  proxy = await startTestProxy({ ...engine.settings, rules, sharing: 'permissions' }, { clock });
});

afterEach(() => proxy.close());

const search = (client) => client.send('POST', `/${index}/_search`, BODY);
const directly = async (headers) =>
  (await search(createClient(engine.settings.upstream, headers))).body.aggregations;

const cached = async (headers) => {
  const reply = await search(proxy.client(headers));
  return [statusOf(reply), reply.body?.aggregations ?? reply.status];
};

describe('users of OpenSearch security', () => {
  it('each get their own answer, and then their own entry', async () => {
    const limits = [{}, { team: 'red' }, { team: 'blue' }, { hidesSecret: true }, { masksHost: true }];
    const users = [];
    for (const each of limits) users.push(await engine.addUser(each));
    const answers = await Promise.all(users.map(directly));
    expect(new Set(answers.map((each) => JSON.stringify(each))).size).toBe(users.length);
    for (const status of ['miss', 'hit'])
      expect(await Promise.all(users.map(cached))).toEqual(answers.map((answer) => [status, answer]));
  });

  it('share nothing between tenants, or with a user whose rights look the same', async () => {
    const [one, other] = [await engine.addUser({}), await engine.addUser({})];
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
