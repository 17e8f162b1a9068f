import { DAY, HOUR, MINUTE, SECOND } from '../../../common/duration';
import { manualClock } from '../../../test/support/clock';
import { histogramBody, timeRange } from '../../../test/support/panels';
import { pipelineWith } from '../../../test/support/pipeline';

const NOW = manualClock().now();
const iso = (at) => new Date(at).toISOString();
const range = (bounds) => ({ range: { t: bounds } });
const text = (query) => ({ query_string: { query } });
const not = (clause) => ({ bool: { must_not: [clause] } });

const week = (...filters) => histogramBody(NOW, NOW - 7 * DAY, ...filters);
const weekWith = (aggregation, ...filters) => ({ ...week(...filters), aggs: { tile: aggregation } });
const lastHalfHour = (end = NOW) => timeRange(end - 30 * MINUTE, end);

const explain = async (query, { rules = [{ id: 'all' }], volatile = undefined } = {}) => {
  const { pipeline, callOf, data } = pipelineWith(rules);
  data.facts.volatile = volatile;
  const { search, caller, upstream } = callOf(query.body);
  return pipeline.explain({ ...search, query: { ...search.query, ...query } }, caller, upstream);
};
const secondsOf = async (query, options?) => Math.round((await explain(query, options)).ttl / SECOND);

describe('half an hour that moves inside the last 7 days gives 6 s', () => {
  const onTheMinute = NOW - (NOW % MINUTE);

  it.each(
    Object.entries({
      'a range in a query string': week(text('level:error AND t:[now-30m TO now]')),
      'an open range in a query string': week(text('t:{now-30m TO *]')),
      'a comparison in a query string': week(text('t:>=now-30m')),
      'escapes in a query string': week(text('t:>now\\-30m')),
      'a negated comparison in a query string': week(text('NOT t:<now-30m')),
      'a fixed start in a query string': week(text(`t:["${iso(NOW - 30 * MINUTE)}" TO now]`)),
      'a range with only a start': week(range({ gte: 'now-30m' })),
      'the same in absolute time': week(range({ gt: iso(NOW - 30 * MINUTE) })),
      'a range that ends far in the future': week(range({ gte: 'now-30m', lte: 'now+1y' })),
      'an earlier half hour': week(range({ gte: 'now-90m', lt: 'now-1h' })),
      'two ranges of one bound each': week(range({ gte: 'now-90m' }), range({ lt: 'now-1h' })),
      'date math that no picker writes': week(range({ gte: 'now-h/s+30m' })),
      'must_not, of what is older': week(not(range({ lt: 'now-30m' }))),
      'must_not, of what is newer': week(not(range({ gte: 'now-30m' }))),
      post_filter: { ...week(), post_filter: range({ gte: 'now-30m' }) },
      "Lens's reduced time range": weekWith({ filter: { bool: { filter: [lastHalfHour()] } } }),
      'the same, shifted by a day': weekWith({ filter: lastHalfHour(NOW - DAY) }),
      'the same, under a picker that rounds to the minute': {
        ...histogramBody(onTheMinute),
        aggs: {
          shifted: { filter: timeRange(onTheMinute - 8 * DAY, onTheMinute - DAY) },
          tile: { filter: lastHalfHour(onTheMinute - DAY) },
        },
      },
      'the same, in a window that ended an hour ago': {
        ...histogramBody(NOW - HOUR),
        aggs: { tile: { filter: lastHalfHour(NOW - HOUR) } },
      },
      filters: weekWith({ filters: { filters: { all: { match_all: {} }, new: text('t:>now-30m') } } }),
      date_range: weekWith({ date_range: { field: 't', ranges: [{ to: 'now-30m' }, { from: 'now-30m' }] } }),
      hard_bounds: weekWith({
        date_histogram: { field: 't', hard_bounds: { min: NOW - 30 * MINUTE, max: NOW } },
      }),
    }),
  )('%s', async (_name, body) => {
    expect(await secondsOf({ body })).toBe(6);
  });

  it('the URL parameter q', async () => {
    expect(await secondsOf({ body: week(), params: { q: 't:[now-30m TO now]' } })).toBe(6);
  });
});

it.each(
  Object.entries({
    'a short range long past': week(timeRange(NOW - 30 * DAY - 20_123, NOW - 30 * DAY - 12_123)),
    'one minute of last month, left out': week(
      not(timeRange(Date.UTC(2026, 1, 3), Date.UTC(2026, 1, 3, 0, 1))),
    ),
    'the same in an aggregation': weekWith({
      date_range: { field: 't', ranges: [{ from: '2026-02-03T10:00:00Z', to: '2026-02-03T10:00:08Z' }] },
    }),
    'the same as two ranges': week(
      range({ gte: '2026-02-03T10:00:00Z' }),
      range({ lt: '2026-02-03T10:00:08Z' }),
    ),
    'the end of a fixed month': {
      ...histogramBody(Date.UTC(2026, 1, 1), Date.UTC(2026, 0, 1)),
      aggs: { tile: { filter: lastHalfHour(Date.UTC(2026, 1, 1)) } },
    },
    'a week in two ranges': {
      query: { bool: { filter: [range({ gte: iso(NOW - 7 * DAY) }), range({ lte: iso(NOW - 300) })] } },
    },
    'a week in a query string that ends a minute ago': week(text('t:[now-7d TO now-1m]')),
    'all but the newest minute': week(range({ lt: 'now-1m' })),
    'nothing from the future': week(range({ lte: 'now' }), text('t:<=now')),
    'the word now': week({ match: { message: 'buy now, now-playing' } }),
    'a range of numbers': week({ range: { bytes: { gte: 1, lte: 9 } } }, text('bytes:[1 TO 9] now')),
  }),
)('keeps 5 minutes with %s', async (_name, body) => {
  expect(await secondsOf({ body })).toBe(300);
});

it.each([
  ['esql', 'FROM logs | WHERE t > NOW() - 30 minutes | STATS COUNT(*)', 6],
  ['esql', 'from logs | stats count(*) where `a b`>=now()-1h+30min', 6],
  ['esql', 'FROM logs | WHERE t > NOW() - 90 minutes AND t <= NOW() - 1 hour', 6],
  ['esql', 'FROM logs | WHERE TRANGE(30m)', 6],
  ['esql', 'FROM logs | WHERE KQL("t > now-30m")', 6],
  ['esql', 'FROM logs | WHERE t > NOW() - 30 days AND t <= NOW()', 300],
  ['esql', 'FROM logs | WHERE m == "NOW() - 1 second" // NOW()', 300],
  ['esql', 'FROM logs | STATS COUNT(*) BY BUCKET(t, 50, ?_tstart, ?_tend)', 300],
  ['esql', 'FROM logs | WHERE DATE_DIFF("second", t, NOW()) < 8', 2],
  ['esql', 'FROM logs | EVAL n = NOW() | WHERE t > n - 8 seconds', 2],
  ['esql', 'FROM logs | WHERE t + 8 seconds > NOW()', 2],
  ['esql', 'FROM logs | WHERE t > NOW() - ?span', 2],
  ['esql', 'FROM logs | WHERE t > NOW() - 9 fortnights', 2],
  ['esql', 'FROM logs | WHERE t > ?_tend - 8 seconds', 2],
  ['sql', "SELECT COUNT(*) FROM logs WHERE t > CURRENT_TIMESTAMP - INTERVAL '30' MINUTE GROUP BY a", 6],
  ['sql', 'SELECT * FROM logs WHERE t BETWEEN NOW() - INTERVAL 30 MINUTES AND NOW()', 6],
  ['sql', 'SELECT * FROM logs WHERE t > TODAY() - INTERVAL 3 DAYS', 300],
  ['sql', "SELECT * FROM logs WHERE t > DATEADD('second', -8, NOW())", 2],
])('reads the clock in %s: %s', async (language, query, seconds) => {
  expect(await secondsOf({ language, body: { query, filter: timeRange(NOW - 7 * DAY, NOW) } })).toBe(seconds);
});

it("follows the picker's parameters in ES|QL without a filter", async () => {
  const query = 'FROM logs | WHERE t >= ?_tstart AND t <= ?_tend';
  const params = [{ _tstart: iso(NOW - 30 * MINUTE) }, { _tend: iso(NOW) }];
  expect(await secondsOf({ language: 'esql', body: { query, params } })).toBe(6);
});

it.each([
  ['relative_time', 2],
  ['script', 2],
  ['other_data', 300],
])('gives an alias or a mapping that depends on %s %d s', async (volatile, seconds) => {
  expect(await secondsOf({ body: week() }, { volatile })).toBe(seconds);
});

it('never goes above the minute of a search without a window', async () => {
  expect(await secondsOf({ body: { query: text('t:[now-1y TO now]') } })).toBe(60);
});

it("leaves a rule's own TTL, and the window that rules match", async () => {
  const rules = [
    { id: 'short', match: { window: { max: '1h' } } },
    { id: 'long', match: { window: { min: '7d' } }, ttl: '4m' },
  ];
  expect(await explain({ body: week(range({ gte: 'now-8s' })) }, { rules })).toMatchObject({
    rule: 'long',
    ttl: 4 * MINUTE,
  });
});

it.each(
  Object.entries({
    'a query string': (now) => histogramBody(now, now - 7 * DAY, text('t:[now-8s TO now]')),
    'a second range': (now) => histogramBody(now, now - 7 * DAY, range({ gte: 'now-8s' })),
    'a filter aggregation': (now) => ({
      ...histogramBody(now),
      aggs: { tile: { filter: timeRange(now - 8 * SECOND, now) } },
    }),
  }),
)('serves the last 8 s in %s for 2 s, though no data changed', async (_name, bodyAt) => {
  const { statusOf, clock } = pipelineWith([{ id: 'all' }]);
  const after = (millis) => {
    clock.advance(millis);
    return statusOf(bodyAt(clock.now()));
  };
  expect([await after(0), await after(2 * SECOND), await after(11 * SECOND)]).toEqual([
    'miss',
    'hit',
    'miss',
  ]);
});
