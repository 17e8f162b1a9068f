import { cacheFor, panel } from '../../../test/support/pipeline';

const bounded = { fixed_interval: '1h', extended_bounds: { min: 1_700_000_000_001, max: 1_700_000_000_002 } };

it.each([
  ['as it came', {}, panel, false],
  ['with its bounds moved', {}, { aggs: { t: { date_histogram: bounded } } }, true],
  [
    'as a modifier changed it',
    { modifiers: [{ key: 'size', action: 'set', value: 1, scope: 'query' }] },
    panel,
    true,
  ],
])('sends the caller’s own search %s', async (_name, rule, body, isRewritten) => {
  const { search, upstream } = cacheFor(rule);
  expect([(await search(body)).isOwn, (await search(body)).isOwn]).toEqual([true, false]);
  expect(upstream.mock.calls).toMatchObject([[{ isOwn: true, isRewritten }]]);
});
