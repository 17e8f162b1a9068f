import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';
import { histogramBody, timeRange } from '../../test/support/panels';
import { pipelineWith } from '../../test/support/pipeline';

const startOfDay = (at) => at - (at % DAY);

const WINDOWS = {
  sliding: (now) => histogramBody(now),
  'shifted by an hour': (now) => histogramBody(now - HOUR),
  'a browser clock 30 s behind': (now) => histogramBody(now - 30 * SECOND),
  'a fixed start': (now) => histogramBody(now, startOfDay(now) - 3 * DAY),
  today: (now) => histogramBody(startOfDay(now) + DAY - 1, startOfDay(now)),
  zoomed: () => histogramBody(1772100012345, 1771500054321),
  'sliding, with a pinned range': (now) =>
    histogramBody(now, now - 7 * DAY, timeRange(1e12 + 1, 1.1e12 + 7, 'born')),
  'epoch milliseconds': (now) => ({
    size: 0,
    query: { range: { t: { gte: now - 7 * DAY, lte: now, format: 'epoch_millis' } } },
  }),
};

describe.each(Object.entries(WINDOWS))('a window that is %s', (_name, bodyAt) => {
  it('hits on every refresh within its TTL, and never after', async () => {
    const { search, statusOf, clock, data } = pipelineWith([{ id: 'all', ttl: '4m' }]);
    expect(await statusOf(bodyAt(clock.now()))).toBe('miss');
    data.version += 1;
    for (let refresh = 1; refresh <= 24; refresh++) {
      clock.advance(10 * SECOND);
      expect((await search(bodyAt(clock.now()))).report).toEqual({
        status: 'hit',
        age_ms: refresh * 10 * SECOND,
        rule: 'all',
      });
    }
    clock.advance(1);
    expect(await statusOf(bodyAt(clock.now()))).toBe('miss');
  });
});

it.each(['sliding', 'shifted by an hour', 'a fixed start', 'today'])(
  'keeps the key of a window that is %s',
  async (name) => {
    const { pipeline, callOf, clock } = pipelineWith([{ id: 'all' }]);
    const keyNow = async () => {
      const { search, caller, upstream } = callOf(WINDOWS[name](clock.now()));
      return (await pipeline.explain(search, caller, upstream)).key;
    };
    const first = await keyNow();
    clock.advance(47 * MINUTE + 1234);
    expect(await keyNow()).toBe(first);
  },
);

it('keeps a shifted twin and its live window apart', async () => {
  const { search, clock } = pipelineWith([{ id: 'all', ttl: '2h' }]);
  const both = async () =>
    [await search(histogramBody(clock.now())), await search(histogramBody(clock.now() - HOUR))].map(
      ({ answer }) => answer.value().number,
    );
  expect(await both()).toEqual([1, 2]);
  clock.advance(MINUTE);
  expect(await both()).toEqual([1, 2]);
});

it.each([
  [
    'pans through last week by two minutes',
    (end) => histogramBody(end - 3 * DAY),
    (end) => histogramBody(end - 3 * DAY + 2 * MINUTE),
  ],
  [
    'pans through last week by 20 seconds',
    (end) => histogramBody(end - 3 * DAY),
    (end) => histogramBody(end - 3 * DAY + 20 * SECOND),
  ],
  ['pans back', (end) => histogramBody(end), (end) => histogramBody(end - 20 * SECOND)],
  [
    'moves only the start',
    (end) => histogramBody(end),
    (end) => histogramBody(end, end - 7 * DAY + 3 * SECOND),
  ],
  ['widens the window', (end) => histogramBody(end), (end) => histogramBody(end + 3 * SECOND, end - 8 * DAY)],
])('gives someone who %s an answer of their own', async (_name, before, after) => {
  const { statusOf, clock } = pipelineWith([{ id: 'all', ttl: '5m' }]);
  const end = clock.now();
  await statusOf(before(end));
  clock.advance(3 * SECOND);
  expect(await statusOf(after(end))).toBe('miss');
});

it.each([
  ['seconds of last week', SECOND, 3 * DAY],
  ['the last few seconds', SECOND, 10 * SECOND],
  ['the last two minutes', MINUTE, MINUTE],
])('gives a script that steps through %s an answer for each', async (_name, step, ago) => {
  const { statusOf, clock } = pipelineWith([{ id: 'all', ttl: '5m' }]);
  const statuses = [];
  for (const steps of [0, 1, -1]) {
    const end = clock.now() - ago + steps * step;
    statuses.push(await statusOf(histogramBody(end, end - step)));
  }
  expect(statuses).toEqual(['miss', 'miss', 'miss']);
});

it('counts a browser clock that is ahead towards the age', async () => {
  const { statusOf, clock } = pipelineWith([{ id: 'all', ttl: '10s' }]);
  await statusOf(histogramBody(clock.now()));
  expect(await statusOf(histogramBody(clock.now() + 9 * SECOND))).toBe('hit');
  expect(await statusOf(histogramBody(clock.now() + 11 * SECOND))).toBe('miss');
});

it('never renews a window that moved, even on a dead feed', async () => {
  const { statusOf, clock } = pipelineWith([{ id: 'all' }]);
  const last15Minutes = () => histogramBody(clock.now(), clock.now() - 15 * MINUTE);
  await statusOf(last15Minutes());
  clock.advance(3001);
  expect(await statusOf(last15Minutes())).toBe('miss');
});

it.each([
  [3 * SECOND, (now) => histogramBody(now, now - 15 * MINUTE)],
  [2 * SECOND, (now) => histogramBody(now, now - MINUTE)],
  [288 * SECOND, (now) => histogramBody(now, now - DAY)],
  [5 * MINUTE, (now) => histogramBody(now)],
  [12 * SECOND, () => ({ size: 0, query: { range: { t: { gte: 'now-1h' } } } })],
  [MINUTE, () => ({ size: 0 })],
])('chooses an automatic TTL of %d ms', async (ttl, bodyAt) => {
  const { search, events, clock } = pipelineWith([{ id: 'all' }]);
  await search(bodyAt(clock.now()));
  expect(events[0].ttl).toBe(ttl);
});

it('lets a rule floor times instead, so that the answer changes on the step', async () => {
  const modifiers = ['*.range.*', '*.extended_bounds.*'].map((key) => ({
    key,
    action: 'round',
    step: '100s',
    scope: 'query',
  }));
  const { statusOf, clock, upstream } = pipelineWith([{ id: 'classic', ttl: '300s', modifiers }]);
  const statuses = [];
  for (const wait of [0, 50, 10, 50]) {
    clock.advance(wait * SECOND);
    statuses.push(await statusOf(histogramBody(clock.now())));
  }
  expect(statuses).toEqual(['miss', 'hit', 'miss', 'hit']);
  expect(upstream.mock.calls[0][0].query.body.query.bool.filter[0].range['@timestamp'].lte).toBe(
    '2026-03-04T10:16:40.000Z',
  );
});

it('explains a window as the key sees it', async () => {
  const { pipeline, callOf, clock, store, events } = pipelineWith([{ id: 'all' }]);
  const { search, caller, upstream } = callOf(histogramBody(clock.now() - HOUR), {
    params: { preference: 1 },
  });
  const { normalised, window } = await pipeline.explain(search, caller, upstream);
  expect(normalised.body.query.bool.filter[0].range['@timestamp']).toMatchObject({
    gte: 'now-1h-7d',
    lte: 'now-1h',
  });
  expect([normalised.params, window.kind, store.usage().answers, events]).toEqual([{}, 'sliding', 0, []]);
});

describe('a new query, soon after a probe', () => {
  const afterAProbe = (rule = {}, options?) => {
    const cache = pipelineWith([{ id: 'all', ttl: '1m', ...rule }], options);
    cache.data.recentDigest = 'v1';
    return cache;
  };

  it.each([
    [0, 'moves under a TTL', {}, WINDOWS.sliding],
    [1, 'is fixed', {}, WINDOWS.today],
    [1, 'moves under exact', { ttl: 'exact' }, WINDOWS.sliding],
    [1, 'is always sliced', { slices: 'always' }, WINDOWS.sliding],
  ])('waits for %d probes if its window %s', async (probes, _name, rule, bodyAt) => {
    const { search, clock, detector } = afterAProbe(rule);
    await search(bodyAt(clock.now()));
    expect(detector.fingerprint).toHaveBeenCalledTimes(probes);
  });

  it.each([
    ['hit', 'nothing was written', 1],
    ['miss', 'something was written just before it', 2],
  ])('is a %s after its TTL if its bounds stand still and %s', async (status, _name, version) => {
    const { statusOf, clock, data } = afterAProbe();
    const body = histogramBody(clock.now());
    data.version = version;
    await statusOf(body);
    clock.advance(2 * MINUTE);
    expect(await statusOf(body)).toBe(status);
  });

  it('reaches the slices without a fingerprint, and at its first renewal with a new one', async () => {
    const slicer = { answer: jest.fn(async () => ({ sliced: false, reason: 'cheap' })) };
    const { search, clock, data } = afterAProbe({}, { slicer });
    await search(histogramBody(clock.now()));
    clock.advance(2 * MINUTE);
    data.version = 2;
    await search(histogramBody(clock.now()));
    expect(slicer.answer.mock.calls).toMatchObject([
      [{ fingerprint: undefined }],
      [{ fingerprint: { digest: 'v2' } }],
    ]);
  });
});
