import { DAY, HOUR, MINUTE } from '../../common/duration';
import { cluster } from './real_host';
import { openViewer, untilInHost } from './viewer';
import { INDEX, WEEK_DASHBOARD } from './week';

const ROLE = 'query_cache_colleagues';
const [FIRST, SECOND] = ['first', 'second'].map((name) => ({
  username: `query_cache_${name}`,
  password: 'test-password',
}));

/** A filter on it makes a search of a few documents as costly as one that `auto` builds slices for. */
const COSTLY_FIELD = {
  type: 'long',
  script:
    "long x = doc['time'].value.millis; for (int i = 0; i < 20000; i++) x = (x * 31 + i) % 1000003; emit(x);",
};
const FILTERED = "&_a=(query:(language:kuery,query:'costly >= 0'))";

const weekUntil = (to: number) => {
  const [start, end] = [to - 7 * DAY, to].map((time) => new Date(time).toISOString());
  return WEEK_DASHBOARD.replace('from:now-7d,to:now', `from:'${start}',to:'${end}'`);
};

/** Needs Kibana with security. */
export const describeColleagues = (current) =>
  describe('two users of one role, with no settings', () => {
    beforeAll(async () => {
      await current().host.http.request('PUT', `/api/security/role/${ROLE}`, {
        elasticsearch: { indices: [{ names: [INDEX], privileges: ['read', 'view_index_metadata'] }] },
        kibana: [{ base: ['read'], spaces: ['*'] }],
      });
      for (const { username, password } of [FIRST, SECOND])
        await cluster.request('PUT', `/_security/user/${username}`, { password, roles: [ROLE] });
      await cluster.request('PUT', `/${INDEX}/_mapping`, { runtime: { costly: COSTLY_FIELD } });
    });

    afterAll(async () => {
      await cluster.send('PUT', `/${INDEX}/_mapping`, { runtime: { costly: null } });
      for (const { username } of [FIRST, SECOND]) await cluster.send('DELETE', `/_security/user/${username}`);
      await cluster.send('DELETE', `/_security/role/${ROLE}`);
    });

    it("the morning's first open comes from the slices that the other left the evening before", async () => {
      const { host, browser } = current();
      const evening = Date.now() - 17 * HOUR;
      const first = await openViewer(browser, host, FIRST);
      for (const to of [evening - HOUR, evening]) await first.open(weekUntil(to) + FILTERED);
      await first.close();
      await untilInHost(async () => (await host.stats()).details.background.pending === 0);

      await cluster.request('POST', `/${INDEX}/_doc?refresh`, {
        time: Date.now() - 10 * MINUTE,
        note: 'overnight',
        added: 1,
      });
      const before = await host.stats();
      const second = await openViewer(browser, host, SECOND);
      await second.open(WEEK_DASHBOARD + FILTERED);
      await second.screenshot('morning');
      expect((await second.panelTexts()).join()).toMatch(/usual[^]*overnight/);
      await second.close();
      const after = await host.stats();
      expect(after.partial_count - before.partial_count).toBe(1);
      expect(after.details.declines).toEqual(before.details.declines);
    });
  });
