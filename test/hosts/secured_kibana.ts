import { cluster } from './real_host';
import { untilInHost, openViewer, subject } from './viewer';

const INDEX = 'query-cache-teams';
const PASSWORD = 'test-password';
const SPACE = 'query-cache-other';

const user = (name) => ({ username: `query_cache_${name}`, password: PASSWORD });
const byTeam = { index: INDEX, body: { size: 0, aggs: { teams: { terms: { field: 'team' } } } } };
const teamsIn = ({ aggregations }) => aggregations.teams.buckets.map(({ key }) => key);

const reading = (team) => ({
  indices: [{ names: [INDEX], privileges: ['read'], query: JSON.stringify({ term: { team } }) }],
});
const ROLES = {
  red: { elasticsearch: reading('red'), kibana: [{ base: ['read'], spaces: ['*'] }] },
  blue: { elasticsearch: reading('blue'), kibana: [{ base: ['read'], spaces: ['*'] }] },
  reader: { kibana: [{ feature: { queryCache: ['read'] }, spaces: ['*'] }] },
  manager: { kibana: [{ feature: { queryCache: ['all'] }, spaces: ['*'] }] },
  base_all: { kibana: [{ base: ['all'], spaces: ['*'] }] },
};

/** Tests that need Kibana with security and a licence for document-level security. */
export const describeSecuredKibana = (current) =>
  describe('with security', () => {
    const putRole = (name, role) =>
      current().host.http.request('PUT', `/api/security/role/query_cache_${name}`, role);

    beforeAll(async () => {
      await cluster.send('DELETE', `/${INDEX}`);
      await cluster.request('PUT', `/${INDEX}`, { mappings: { properties: { team: { type: 'keyword' } } } });
      await cluster.request('POST', `/${INDEX}/_bulk?refresh`, [
        { index: {} },
        { team: 'red' },
        { index: {} },
        { team: 'blue' },
      ]);
      await current().host.http.send('POST', '/api/spaces/space', { id: SPACE, name: SPACE });
      for (const [name, role] of Object.entries(ROLES)) {
        await putRole(name, role);
        const { username, password } = user(name);
        await cluster.request('PUT', `/_security/user/${username}`, { password, roles: [username] });
      }
    });

    afterAll(async () => {
      for (const name of Object.keys(ROLES)) {
        await cluster.send('DELETE', `/_security/user/${user(name).username}`);
        await cluster.send('DELETE', `/_security/role/${user(name).username}`);
      }
      await current().host.http.send('DELETE', `/api/spaces/space/${SPACE}`);
      await cluster.send('DELETE', `/${INDEX}`);
    });

    it("never gives a user under document-level security another user's answer", async () => {
      const { host } = current();
      const ask = async (as) => {
        const answer = await host.search(byTeam, as && { user: user(as) });
        return [as, answer.query_cache.status, teamsIn(answer)];
      };
      const seen = [];
      for (const as of [undefined, 'red', 'blue', 'red', 'blue', undefined]) seen.push(await ask(as));
      expect(seen).toEqual([
        [undefined, 'miss', ['blue', 'red']],
        ['red', 'miss', ['red']],
        ['blue', 'miss', ['blue']],
        ['red', 'hit', ['red']],
        ['blue', 'hit', ['blue']],
        [undefined, 'hit', ['blue', 'red']],
      ]);

      await host.api('POST', 'purge', {});
      const together = await Promise.all(['red', 'blue', 'red', 'blue', 'red', 'blue'].map(ask));
      for (const [as, , teams] of together) expect(teams).toEqual([as]);
    });

    it('gives exact hits to a user who may only read', async () => {
      const { host } = current();
      await host.setRules([{ id: 'exact', ttl: 'exact' }]);
      const ask = async () => {
        const { query_cache: report, hits } = await host.search(byTeam, { user: user('red') });
        return [report.status, hits.total];
      };
      const seen = [await ask(), await ask()];
      await cluster.request('POST', `/${INDEX}/_doc?refresh`, { team: 'red' });
      seen.push(await ask());
      await host.setRules(null);
      expect(seen).toEqual([
        ['miss', 1],
        ['hit', 1],
        ['miss', 2],
      ]);
    });

    it('keeps spaces apart, and refuses a user who may not read the index', async () => {
      const { host } = current();
      await host.search(byTeam);
      expect((await host.search(byTeam, { prefix: `/s/${SPACE}` })).query_cache.status).toBe('miss');
      await expect(host.search(byTeam, { user: user('reader') })).rejects.toThrow('answered 403');
    });

    it('follows an edit of a role, long before the answer expires', async () => {
      const { host } = current();
      await host.setRules([{ id: 'long', ttl: '1h' }]);
      expect(teamsIn(await host.search(byTeam, { user: user('red') }))).toEqual(['red']);
      await putRole('red', ROLES.blue);
      await untilInHost(async () => teamsIn(await host.search(byTeam, { user: user('red') }))[0] === 'blue');
    });

    it.each([
      ['manager', 200, 200],
      ['reader', 200, 403],
      ['base_all', 403, 403],
      ['blue', 403, 403],
    ])('answers %s with %i for reading and %i for managing', async (name, read, manage) => {
      const http = current().host.as(user(name));
      expect((await http.send('GET', '/api/query_cache/stats')).status).toBe(read);
      expect((await http.send('POST', '/api/query_cache/purge', {})).status).toBe(manage);
      expect((await http.send('GET', '/api/query_cache/viewer')).body).toEqual({ enabled: true });
    });

    it('answers a stranger with 401', async () => {
      expect((await current().host.as(undefined).send('GET', '/api/query_cache/viewer')).status).toBe(401);
    });

    it('shows a reader the app without its controls, and hides it from others', async () => {
      const { host, browser } = current();
      const reader = await openViewer(browser, host, user('reader'));
      await reader.openApp('rules');
      const row = reader.page.getByRole('row').filter({ hasText: 'Returns aggregations' });
      expect(await row.innerText()).toMatch(/Yes\s*$/);
      expect(await reader.page.getByRole('switch').count()).toBe(0);
      expect(await reader.page.locator(subject('queryCacheCreateRule')).count()).toBe(0);
      await reader.screenshot('read-only');
      expect(reader.errors).toEqual([]);
      await reader.close();

      const other = await openViewer(browser, host, user('base_all'));
      await other.page.waitForSelector(subject('settings'));
      expect(await other.page.locator(subject('queryCache')).count()).toBe(0);
      await other.close();
    });
  });
