import fc from 'fast-check';
import { dslQuery } from '../../test/support/panels';
import { parseRequest } from '../json/parse';
import { readTime } from './instant';
import { expandsTerms } from './literal_text';
import { normalForm } from './normal_form';
import { shapeOf } from './shape';

const AT = Date.parse('2024-05-15T10:17:23Z');
const keyOf = (body) => shapeOf(normalForm(dslQuery(body))).text;
const rangeOf = (bounds, formats?, more = {}) =>
  normalForm(dslQuery({ query: { range: { t: bounds } }, ...more }), () => formats).body.query.range.t;
const [A, B] = [{ term: { a: 1 } }, { term: { b: 1 } }];

it.each([
  [
    { from: 1, to: 2 },
    { gte: 1, lte: 2 },
  ],
  [{ include_lower: false, from: 1, to: null, include_upper: false }, { gt: 1 }],
  [
    { from: 1, to: 2, include_upper: false, boost: 2 },
    { gte: 1, lt: 2, boost: 2 },
  ],
  [
    { gt: 1, include_lower: true, to: 2 },
    { gt: 1, include_lower: true, lte: 2 },
  ],
  [
    { from: 1, include_lower: 'no' },
    { from: 1, include_lower: 'no' },
  ],
])('reads the range %j as %j', (written, normal) => {
  expect(rangeOf(written)).toEqual(normal);
});

it.each([
  [{ gte: AT, lte: 'now' }, {}, 'epoch_millis'],
  [{ gte: AT }, undefined, undefined],
  [{ gte: 2024, lte: AT }, {}, undefined],
  [{ gte: AT, lte: '2024-05-16T00:00:00Z' }, {}, undefined],
  [{ gte: String(AT) }, { ofText: 'epoch_second', ofNumbers: null }, 'epoch_second'],
  [{ gte: AT }, { ofText: 'epoch_second', ofNumbers: null }, undefined],
  [{ gte: AT, format: 'epoch_second' }, {}, 'epoch_second'],
])('gives %j on a field mapped as %j the format %s', (bounds, formats, format) => {
  expect(rangeOf(bounds, formats).format).toBe(format);
});

it('does not ask the mapping about a field that the search defines', () => {
  expect(rangeOf({ gte: AT }, {}, { runtime_mappings: { t: { type: 'long' } } })).toEqual({ gte: AT });
});

it('gives one key to a search with and without its defaults', () => {
  const written = `{"query":{"bool":{"filter":[],"adjust_pure_negative":true,"boost":1.0}},"aggs":{
    "h":{"histogram":{"field":"n","interval":5,"offset":0.0,"order":{"_key":"asc"},"keyed":false}},
    "c":{"composite":{"sources":[{"s":{"terms":{"field":"k","missing_bucket":false,"order":"asc"}}}]}}}}`;
  const aggs = {
    h: { histogram: { field: 'n', interval: 5 } },
    c: { composite: { sources: [{ s: { terms: { field: 'k' } } }] } },
  };
  expect(keyOf(parseRequest(written))).toBe(keyOf({ query: { bool: { filter: [] } }, aggs }));
});

it.each([
  ['filter', true, (list) => ({ query: { bool: { filter: list } } })],
  [
    'must_not in a filter aggregation',
    true,
    (list) => ({ aggs: { a: { filter: { bool: { must_not: list } } } } }),
  ],
  ['must, whose scores are summed', false, (list) => ({ query: { bool: { must: list } } })],
  ['anonymous filters', false, (list) => ({ aggs: { a: { filters: { filters: list } } } })],
  ['named queries', false, (list) => ({ query: { bool: { filter: [...list, { ids: { _name: 'n' } }] } } })],
  ['an explained query', false, (list) => ({ explain: true, query: { bool: { filter: list } } })],
  [
    'one that top_hits explain',
    false,
    (list) => ({ query: { bool: { filter: list } }, aggs: { a: { top_hits: { explain: true } } } }),
  ],
  [
    "a script's data",
    false,
    (list) => ({ query: { script: { script: { params: { bool: { filter: list } } } } } }),
  ],
])('ignores the order of %s: %s', (_name, isIgnored, bodyWith) => {
  expect(keyOf(bodyWith([A, B])) === keyOf(bodyWith([B, A]))).toBe(isIgnored);
});

it('changes no input, and nothing in a normal form', () => {
  const key = fc.constantFrom(
    ...'query bool filter must_not range from to include_lower gte aggs date_histogram interval terms size filters constructor'.split(
      ' ',
    ),
  );
  const values = [fc.constantFrom('1h', AT, 10, null, true, false)];
  fc.assert(
    fc.property(fc.object({ key, values, maxDepth: 6 }), (body) => {
      const before = JSON.stringify(body);
      const normal = normalForm(dslQuery(body), () => ({}));
      expect(JSON.stringify(body)).toBe(before);
      expect(normalForm(normal, () => ({}))).toBe(normal);
    }),
    { seed: 16, numRuns: 2000 },
  );
});

it.each([
  ['15/05/2024 12:17:23+02:00', 'dd/MM/yyyy HH:mm:ssXXX', { at: AT, unitMs: 1000, zone: 'written' }],
  ['2024-05-15T10:17', 'strict_date_hour_minute', { at: AT - 23_000, unitMs: 60_000, zone: 'local' }],
  [20240515101723, 'yyyyMMddHHmmss||epoch_millis', { at: AT, isSure: true }],
  [AT, 'MMM d yyyy||epoch_millis', { at: AT, isSure: false }],
  ['2024-05-15T10:17:23.0004Z', undefined, { at: AT, unitMs: 1, hasRemainder: true }],
])('reads %j in the format %s', (value, format, time) => {
  expect(readTime(value, format)).toMatchObject(time);
});

it.each([
  ['2024-02-30 10:17:23', 'yyyy-MM-dd HH:mm:ss'],
  ['2024-05-15 10:17:23', 'yyyy-MM-dd hh:mm:ss'],
  ['2024-05-15 10:17:23', 'YYYY-MM-dd HH:mm:ss'],
  ['2024-05-15 10:23', 'yyyy-MM-dd HH:ss'],
  ['2024-05-15 2024', 'yyyy-MM-dd yyyy'],
  ['2024-05-15 10:17:23', undefined],
])('reads no time from %j in the format %s', (value, format) => {
  expect(readTime(value, format)).toBeUndefined();
});

it.each([
  ['query_string', { query: 'a:"x~" b:"y\\"~"' }, false],
  ['query_string', { query: 'a:"x*"' }, true],
  ['query_string', { query: 'a:/x"/ b~ c:/"/' }, true],
  ['query_string', { query: 'a:"x b~' }, true],
  ['query_string', { query: 'a:x\\\\~' }, true],
  ['simple_query_string', { query: '"x~"', flags: -1 }, false],
  ['simple_query_string', { query: '"x~"', flags: 'FUZZY' }, true],
])('%s %j may expand terms: %s', (kind, options, expands) => {
  expect(expandsTerms(kind, options)).toBe(expands);
});

it('does not read a year in a histogram’s bounds as milliseconds', () => {
  const format = 'strict_date_optional_time||epoch_millis';
  const histogram = {
    field: 't',
    calendar_interval: 'month',
    format,
    extended_bounds: { min: '2024', max: '2025' },
  };
  const query = { language: 'dsl', params: {}, body: { aggs: { a: { date_histogram: histogram } } } };
  expect(normalForm(query)).toBe(query);
});
