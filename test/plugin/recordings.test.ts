import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { manualClock } from '../support/clock';
import { startKibana } from '../support/kibana';
import { scriptedEngine } from '../support/kibana_and_osd';
import {
  DASHBOARD_CONTEXT,
  IN_SESSION,
  LENS_CONTEXT,
  reportOf,
  stoppedAfterTest,
} from '../support/kibana_samples';
import { startOsd } from '../support/osd';
import { histogramBody, timeRange } from '../support/panels';
import { DAY, HOUR } from '../../common/duration';

const TRAFFIC = resolve(__dirname, '../../../shared/traffic');

/** A dashboard and Discover, opened and then refreshed, with each shape of call that the hosts make. */
const samples = (kind) =>
  ['open', 'refresh'].flatMap((step, round) => {
    const at = Date.parse('2026-03-04T10:17:23.456Z') + round * 9000;
    const browser = kind === 'osd' ? '/internal/search/opensearch' : '/internal/bsearch';
    const session = kind === 'osd' ? {} : { ...IN_SESSION, sessionId: step };
    const hourOfDay = { type: 'long', script: { source: "emit(doc['@timestamp'].value.getHour());" } };
    const call = (page, route, context, body, options = session) => ({
      page,
      step,
      at,
      route,
      context,
      options,
      request: { params: { index: 'logs', body, ...(route === browser && { preference: at }) } },
    });
    const discover = { type: 'application', name: 'discover', page: 'app', id: 'new' };
    const lastWeek = { bool: { filter: [timeRange(at - 7 * DAY, at)] } };
    return [
      call('logs', browser, LENS_CONTEXT, { ...histogramBody(at), runtime_mappings: { hourOfDay } }),
      call('logs', browser, LENS_CONTEXT, histogramBody(at - 7 * DAY)),
      call('logs', browser, DASHBOARD_CONTEXT, { size: 0, aggs: { top: { max: { field: 'bytes' } } } }, {}),
      call(
        'logs',
        browser,
        DASHBOARD_CONTEXT,
        { size: 0, query: lastWeek },
        { ...session, legacyHitsTotal: false },
      ),
      call('logs', '/api/metrics/vis/data', DASHBOARD_CONTEXT, histogramBody(at, at - 24 * HOUR)),
      call('logs', browser, DASHBOARD_CONTEXT, { size: 500, query: lastWeek }),
      call('discover', browser, discover, histogramBody(at, at - 3 * DAY)),
    ];
  });

/** Under the default rules, with the clock set to the recording's. Gives the report of each refresh. */
const replay = async (kind, calls) => {
  const clock = manualClock(calls[0].at);
  const start = kind === 'osd' ? startOsd : startKibana;
  const host = stoppedAfterTest(
    await start({ engine: scriptedEngine(), clock, version: kind === 'osd' ? '2.8.0' : '8.3.3' }),
  );
  const refreshes = [];
  for (const { page, step, at, route, context, options, request } of calls.filter(
    (call) => !call.request.id,
  )) {
    clock.advance(Math.max(0, at - clock.now()));
    const headers = { referer: `http://localhost/app/${page === 'discover' ? page : 'dashboards'}` };
    const search = route.includes('/metrics/') ? (host.searchOnServer ?? host.search) : host.search;
    const response = await search(request, { route, options, context, ...(kind === 'osd' && { headers }) });
    if (step === 'refresh') refreshes.push({ page, size: request.params.body.size, ...reportOf(response) });
  }
  return refreshes;
};

const recordings = [
  ['kibana', 'kibana-8.3.3.ndjson'],
  ['osd', 'osd-2.8.0.ndjson'],
].filter(([, file]) => existsSync(resolve(TRAFFIC, file)));
if (recordings.length === 0)
  console.info(`There are no recordings in ${TRAFFIC}, so only the samples are replayed.`);

const read = (file) =>
  readFileSync(resolve(TRAFFIC, file), 'utf8')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));

it.each([
  ['kibana', 'the samples', samples('kibana'), 5],
  ['osd', 'the samples', samples('osd'), 5],
  ...recordings.map(([kind, file]) => [kind, file, read(file), 30]),
])("on %s, every refresh in %s with size 0 hits, Discover's aside", async (kind, _name, calls, atLeast) => {
  const refreshes = await replay(kind, calls);
  const charts = refreshes.filter(({ page, size }) => page !== 'discover' && size === 0);
  expect(charts.length).toBeGreaterThanOrEqual(atLeast);
  expect(charts.filter(({ status }) => status !== 'hit')).toEqual([]);

  const others = refreshes.filter((refresh) => !charts.includes(refresh));
  expect(others.filter(({ status }) => status === 'hit')).toEqual([]);
  expect(new Set(others.filter(({ page }) => page === 'discover').map(({ rule }) => rule))).toEqual(
    new Set(['discover']),
  );
});
