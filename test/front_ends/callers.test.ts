import { changeAccounts, elasticsearch, uniqueName } from '../support/engines';
import { FRONT_ENDS } from './front_ends';
import { until } from '../support/until';
import { createIndex, holding, replyOf, shown, startRig } from './rig';

/** How long a change of rights may take to reach the cache. */
const RIGHTS_DELAY = 10_000;

const USERS = ['admin', 'red_only', 'blue_only', 'no_secret'];

let index;
beforeAll(async () => {
  index = await createIndex(elasticsearch);
});
afterAll(() => elasticsearch.request('DELETE', `/${index}`));

const readingTeam = (team) => ({
  indices: [{ names: ['*'], privileges: ['read'], query: JSON.stringify({ term: { team } }) }],
});

describe.each(FRONT_ENDS)('$name', (frontEnd) => {
  describe.each(['user', 'permissions'])('with sharing: %s', (sharing) => {
    const start = () => startRig(frontEnd, { index, secured: true, settings: { sharing } });

    it('shares neither a running search nor an entry across different rights', async () => {
      const rig = await start();
      const expected = await Promise.all(USERS.map((user) => rig.direct(rig.panel(), { user })));
      expect(new Set(expected.map((answer) => JSON.stringify(answer))).size).toBe(USERS.length);
      const searchAsEach = () => Promise.all(USERS.map((user) => rig.search(rig.panel(), { user })));

      rig.searchFault = holding();
      const running = searchAsEach();
      await until(() => rig.searches.length === USERS.length);
      rig.searchFault.open();
      expect((await running).map(({ answer }) => shown(answer))).toEqual(expected);

      const again = await searchAsEach();
      expect(again.map(({ answer }) => shown(answer))).toEqual(expected);
      expect(again.map(({ status }) => status)).toEqual(USERS.map(() => 'hit'));
      expect(rig.searches).toHaveLength(USERS.length);
    });

    it('shares between two users of equal rights unless told not to', async () => {
      const rig = await start();
      for (const user of ['twin_a', 'twin_b']) await rig.search(rig.panel(), { user });
      expect(rig.searches).toHaveLength(sharing === 'permissions' ? 1 : 2);
    });

    it("does not take equal roles for equal rights when a filter embeds the user's name", async () => {
      const rig = await start();
      // This engine cannot run templates, so the relay shows the cache one in place of the role's filter.
      const query = [JSON.stringify({ template: { source: { term: { team: '{{_user.username}}' } } } })];
      rig.fault = async (request, forward) => {
        const reply = await forward();
        if (!request.url.startsWith('/_security/user/_privileges')) return reply;
        const rights = JSON.parse(reply.body);
        return replyOf(200, { ...rights, indices: rights.indices.map((grant) => ({ ...grant, query })) });
      };
      for (const user of ['twin_a', 'twin_b']) await rig.search(rig.panel(), { user });
      expect(rig.searches).toHaveLength(2);
    });
  });

  it.each([
    ['no credentials', {}],
    ['a wrong password', { user: 'reader', password: 'not-the-password' }],
  ])('gives no hit for %s', async (_name, how) => {
    const rig = await startRig(frontEnd, { index, secured: true });
    await rig.search(rig.panel(), { user: 'reader' });
    await expect(rig.search(rig.panel(), how)).rejects.toMatchObject({ statusCode: 401 });
  });

  it('follows an edited role, and a removed user, within 10 s', async () => {
    const [user, role] = [uniqueName('user'), uniqueName('role')];
    await changeAccounts({ users: { [user]: { roles: [role] } }, roles: { [role]: readingTeam('red') } });
    const rig = await startRig(frontEnd, { index, secured: true });
    const teams = async () => (await rig.search(rig.panel(), { user })).answer.aggregations.panel.buckets;
    expect(await teams()).toMatchObject([{ key: 'red' }]);

    await changeAccounts({ roles: { [role]: readingTeam('blue') } });
    rig.clock.advance(RIGHTS_DELAY);
    expect(await teams()).toMatchObject([{ key: 'blue' }]);

    await changeAccounts({ users: { [user]: null }, roles: { [role]: null } });
    rig.clock.advance(RIGHTS_DELAY);
    await expect(teams()).rejects.toMatchObject({ statusCode: 401 });
  });

  it('shares by default, and a purge by user takes what that user fetched', async () => {
    const rig = await startRig(frontEnd, { index, secured: true });
    const statusFor = async (user) => (await rig.search(rig.panel(), { user })).status;
    expect([await statusFor('twin_a'), await statusFor('twin_b')]).toEqual(['miss', 'hit']);
    expect([await rig.purge({ user: 'twin_b' }), await rig.purge({ user: 'twin_a' })]).toEqual([0, 1]);
    expect(await statusFor('twin_b')).toBe('miss');
  });

  it.each([
    [{ cache: 'never' }, 'bypass'],
    [{ ttl: '1s' }, 'miss'],
  ])("gives no colleague's answer to a user whose own rule says %j", async (rule, status) => {
    const rules = [{ id: 'own', match: { user: 'twin_b' }, ...rule }, { id: 'all' }];
    const rig = await startRig(frontEnd, { index, secured: true, settings: { rules } });
    await rig.search(rig.panel(), { user: 'twin_a' });
    expect((await rig.search(rig.panel(), { user: 'twin_b' })).status).toBe(status);
  });

  it('neither keeps nor shares what was fetched after a role was edited', async () => {
    const [user, colleague] = [uniqueName('user'), uniqueName('colleague')];
    const accounts = (teams) => ({
      users: Object.fromEntries(Object.keys(teams).map((name) => [name, { roles: [name] }])),
      roles: Object.fromEntries(Object.entries(teams).map(([name, team]) => [name, readingTeam(team)])),
    });
    await changeAccounts(accounts({ [user]: 'red', [colleague]: 'red' }));
    const rig = await startRig(frontEnd, { index, secured: true });
    const teamsOf = async (name) =>
      (await rig.search(rig.panel(), { user: name })).answer.aggregations.panel.buckets;

    rig.searchFault = holding();
    const own = teamsOf(user);
    await until(() => rig.searches.length === 1);
    const joined = teamsOf(colleague);
    await changeAccounts(accounts({ [user]: 'blue' }));
    rig.searchFault.open();
    expect(await own).toMatchObject([{ key: 'blue' }]);
    expect(await joined).toMatchObject([{ key: 'red' }]);
    expect(await teamsOf(colleague)).toMatchObject([{ key: 'red' }]);
  });

  it('looks rights up once more for all the panels of a dashboard', async () => {
    const rig = await startRig(frontEnd, { index, secured: true });
    let lookups = 0;
    rig.fault = (request, forward) => ((lookups += Number(request.url.endsWith('/_privileges'))), forward());
    const gates = [];
    rig.searchFault = (_request, forward) => new Promise((open) => gates.push(open)).then(forward);
    const panels = Array.from({ length: 12 }, (_, n) =>
      rig.panel({ filter: [{ term: { bytes: 100 + n } }] }),
    );
    const open = () => Promise.all(panels.map((panel) => rig.search(panel, { user: 'reader' })));
    const first = open();
    await until(() => gates.length === panels.length);
    for (const gate of gates) gate();
    await first;
    expect((await open()).map(({ status }) => status)).toEqual(panels.map(() => 'hit'));
    expect(lookups).toBeLessThanOrEqual(3);
  });

  it("replays none of the first caller's response headers", async () => {
    const rig = await startRig(frontEnd, { index, secured: true });
    rig.searchFault = async (_request, forward) => {
      const reply = await forward();
      const personal = {
        'set-cookie': 'session=of-twin-a',
        'x-opaque-id': 'of-twin-a',
        'x-token': 'of-twin-a',
      };
      return { ...reply, headers: { ...reply.headers, ...personal } };
    };
    await rig.search(rig.panel(), { user: 'twin_a' });
    const second = await rig.search(rig.panel(), { user: 'twin_b' });
    expect(second.status).toBe('hit');
    expect(second.everything).not.toContain('of-twin-a');
  });
});
