import { DAY, HOUR } from '../../common/duration';
import { END, logsOn, steadyLog, TUESDAY } from '../slices/logs';
import { createIndex, iso } from '../slices/rig';
import { uniqueName } from '../support/engines';
import { statusOf } from '../support/proxy';
import { until } from '../support/until';
import { dailyIndices, dashboard, headersOf, MULTI_SEARCH } from './grafana_dashboard';
import { CLUSTERS, proxiesOn, REFRESH_MS, UNDER_EXACT, UNDER_TTL } from './rig';

const each = (panels: object, status: string) =>
  Object.fromEntries(Object.keys(panels).map((title) => [title, status]));
const searchesIn = (panels: object) => Object.values(panels).flat().length / 2;

/** The status of each panel, by title. */
const load = async (panels: object, send) => {
  const statuses = {};
  for (const [i, [title, lines]] of Object.entries(panels).entries())
    statuses[title] = await send(MULTI_SEARCH, lines, headersOf(i));
  return statuses;
};

describe.each(CLUSTERS)("Grafana's data source for $name", (cluster) => {
  const { engine, name: source } = cluster;
  const [logWith, start] = [logsOn(engine), proxiesOn(cluster)];
  const lastWeek = (index: string, to = END) =>
    dashboard({ source, from: to - 7 * DAY, to, indices: [index] });
  let log: Awaited<ReturnType<typeof logWith>>;

  beforeAll(async () => {
    log = await logWith();
  });

  it('under the default rules, hits for charts, variables and fields, and keeps logs and annotations current', async () => {
    const { compare, send, clock, untilStored } = await start();
    const { charts, documents } = lastWeek(log.pattern);
    const all = { ...charts, ...documents };
    expect(await load(all, compare)).toEqual(each(all, 'miss'));
    const fields = `/${log.pattern}/_field_caps?fields=*`;
    await compare(fields, undefined);
    await untilStored(searchesIn(all) + 1);
    expect([await load(documents, compare), await compare(fields, undefined)]).toEqual([
      each(documents, 'hit'),
      'hit',
    ]);

    clock.advance(REFRESH_MS);
    const later = lastWeek(log.pattern, END + REFRESH_MS);
    expect(await load(later.charts, async (...request) => statusOf(await send(...request)))).toEqual(
      each(charts, 'hit'),
    );
    expect(await load(later.documents, compare)).toEqual(each(documents, 'miss'));
  });

  it('under a TTL, hits for logs and annotations too', async () => {
    const { send, clock, untilStored } = await start(UNDER_TTL);
    const look = (to: number) =>
      load(lastWeek(log.pattern, to).documents, async (...request) => statusOf(await send(...request)));
    await look(END);
    await untilStored(2);
    clock.advance(REFRESH_MS);
    expect(await look(END + REFRESH_MS)).toEqual({ Logs: 'hit', Annotations: 'hit' });
  });

  it('under exact, tops up every chart and variable, with a late document in them', async () => {
    const { pattern, put } = await logWith();
    const { compare, clock } = await start(UNDER_EXACT);
    await load(lastWeek(pattern).charts, compare);
    await put('late', TUESDAY, { host: 'host-1' });
    clock.advance(REFRESH_MS);
    const { charts } = lastWeek(pattern, END + REFRESH_MS);
    expect(await load(charts, compare)).toEqual(each(charts, 'partial'));
  });

  it('tops up half a year of daily indices, and sees a write or a new index at either end of the list', async () => {
    const stem = uniqueName('application-logs-production');
    const from = END - 179 * DAY;
    const names = dailyIndices(stem, from, END);
    const write = async (day: number, isNew = true) => {
      if (isNew) await createIndex(engine, names[day], { shards: 1 });
      const time = iso(from + day * DAY - (day > 0 ? HOUR : -HOUR));
      await engine.request('POST', `/${names[day]}/_doc?refresh=true`, { ...steadyLog()[1], time });
    };
    const { compare, clock, untilStored } = await start(UNDER_EXACT);
    const look = (later: number, title = 'Requests') => {
      const { charts } = dashboard({ source, from: from + later, to: END + later, indices: names });
      return compare(MULTI_SEARCH, charts[title]);
    };
    try {
      // The middle of the list names no index at all.
      for (const day of [0, 10, 170, 179]) await write(day);
      await look(0);
      await untilStored(1);
      const statuses = [await look(0)];
      for (const day of [10, 170]) {
        await write(day, false);
        statuses.push(await look(0));
      }
      await write(175);
      clock.advance(REFRESH_MS);
      statuses.push(await look(REFRESH_MS));
      await look(0, 'Variable $host');
      statuses.push(await look(REFRESH_MS, 'Variable $host'));
      expect(statuses).toEqual(['hit', 'partial', 'partial', 'partial', 'partial']);
    } finally {
      await engine.request(
        'DELETE',
        `/${[0, 10, 170, 175, 179].map((day) => names[day])}?ignore_unavailable=true`,
      );
    }
  });

  it('is cached when its address ends in a slash', async () => {
    const { compare } = await start(UNDER_EXACT);
    const look = (to: number) => compare(`/${MULTI_SEARCH}`, lastWeek(log.pattern, to).charts.Requests);
    expect([await look(END), await look(END + REFRESH_MS)]).toEqual(['miss', 'partial']);
  });

  it('takes an empty index for all of them, whatever the path names', async () => {
    const lines = [{ index: '' }, { size: 0, query: { term: { _index: log.index } } }];
    const path = '/no-such-index/_msearch';
    const { send } = await start([{ ...UNDER_TTL[0], cache: 'always' }]);
    // Other tests make and delete indices meanwhile, which can spoil an answer or purge it.
    const hit = await until(async () => {
      const reply = await send(path, lines);
      return statusOf(reply) === 'hit' && reply;
    });
    expect(hit.body.responses[0].hits.total.value).toBe(steadyLog().length);
    expect((await send(path, [{}, lines[1]])).body.responses[0].status).toBe(404);

    const guarded = await start([
      { id: 'hidden', match: { index: log.index }, cache: 'never' },
      ...UNDER_TTL,
    ]);
    expect(statusOf(await guarded.send(path, lines))).toBe('bypass: never');
  });

  describe('headers', () => {
    const lookWith = async (proxy, headersFor) => {
      const statuses = [];
      for (const n of [1, 2, 3]) {
        statuses.push(
          statusOf(
            await proxy.send(MULTI_SEARCH, lastWeek(log.pattern).charts.Requests, headersFor(String(n))),
          ),
        );
        await proxy.untilStored(1);
      }
      const { notices } = await proxy.api.request('GET', '/health');
      return [statuses, notices.filter(({ id }) => id.startsWith('changing_header'))];
    };
    const viewer = (n: string) => ({ ...headersOf(1), 'X-Grafana-Id': `token-${n}` });

    it('keeps viewers apart by X-Grafana-Id, and names that header and the cure in health for an hour', async () => {
      const proxy = await start(UNDER_TTL);
      const notice = {
        level: 'warning',
        title: expect.stringContaining('x-grafana-id'),
        remedy: 'harmlessHeaders: [x-grafana-id]',
      };
      const [statuses, notices] = await lookWith(proxy, viewer);
      expect([statuses, notices]).toMatchObject([['miss', 'miss', 'miss'], [notice]]);
      expect(JSON.stringify(notices)).not.toContain('token-');
      proxy.clock.advance(2 * HOUR);
      expect((await lookWith(proxy, viewer))[1]).toEqual([]);
    });

    it('shares between viewers once the header is listed as harmless', async () => {
      const proxy = await start(UNDER_TTL, { harmlessHeaders: ['X-Grafana-Id'] });
      expect(await lookWith(proxy, viewer)).toEqual([['miss', 'hit', 'hit'], []]);
    });

    it('never advises that for a credential, or for a header that changes with one', async () => {
      const headersFor = (n: string) => ({ cookie: `session=${n}`, 'x-forwarded-for': `10.0.0.${n}` });
      expect(await lookWith(await start(UNDER_TTL), headersFor)).toEqual([['miss', 'miss', 'miss'], []]);
    });

    it('ignores those of tracers', async () => {
      const names = [
        'baggage',
        'sentry-trace',
        'x-datadog-trace-id',
        'x-datadog-parent-id',
        'newrelic',
        'sw8',
      ];
      const headersFor = (n: string) => Object.fromEntries(names.map((name) => [name, n]));
      expect(await lookWith(await start(UNDER_TTL), headersFor)).toEqual([['miss', 'hit', 'hit'], []]);
    });
  });
});
