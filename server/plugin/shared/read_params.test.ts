import { readParams } from './read_params';

const form = {
  language: 'dsl',
  inBody: (key) => ['size', 'query'].includes(key),
  defaults: { track_total_hits: true },
};

it.each([
  ['a nested body', { index: 'a', body: { size: 0 }, routing: 'r' }],
  ['a flat body', { index: 'a', size: 0, routing: 'r' }],
  ['both at once', { size: 0, body: { query: {} }, terminateAfter: 5 }],
])('writes %s back as it came, with the defaults', (_name, params) => {
  const { query, write } = readParams(params, form);
  expect(query.body.size).toBe(0);
  expect(write(query)).toEqual({ ...params, track_total_hits: true });
});

it.each([
  ['a body as text', { body: '{}' }],
  ['an index that is no name', { index: { name: 'a' } }],
  ['an empty list of indices', { index: [] }],
  ['one key in two places', { size: 1, body: { size: 2 } }],
  ['one parameter in two spellings', { trackTotalHits: true, track_total_hits: false }],
  ['a default that is switched off', { track_total_hits: undefined }],
  ['a name that a host would rewrite', { 'Request-Cache': false }],
  ['a raw query string', { querystring: { scroll: '1m' } }],
  ['a prototype', JSON.parse('{"__proto__": {"size": 1}}')],
])('does not guess at %s', (_name, params) => {
  expect(readParams(params, form)).toBeUndefined();
});
