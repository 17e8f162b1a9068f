import fc from 'fast-check';
import { dslQuery, histogramBody } from '../../test/support/panels';
import { parseRequest } from '../json/parse';
import { UnreadableQuery } from '../json/unreadable';
import { estimateInstant, parseInstant } from './instant';
import { shapeOf } from './shape';
import { traitsOf } from './traits';
import { positionOf, windowOf } from './window';

const identity = (body, params?) => {
  const { text, points } = shapeOf(dslQuery(typeof body === 'string' ? parseRequest(body) : body, params));
  return JSON.stringify([text, points]);
};

const reversed = (value) => {
  if (Array.isArray(value)) return value.map(reversed);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(
    Object.entries(value)
      .reverse()
      .map(([key, member]) => [key, reversed(member)]),
  );
};

const NOW = Date.parse('2026-03-04T10:17:23.456Z');

describe('the canonical form', () => {
  it('is the same for reordered objects', () => {
    const body = {
      ...histogramBody(NOW),
      fields: [{ field: 'a', format: 'b' }],
      sort: [{ a: { order: 'desc', mode: 'max' } }],
    };
    expect(identity(reversed(body))).toBe(identity(body));
  });

  it.each([
    ['a sort', { sort: { a: 'asc', b: 'asc' } }],
    ['a sort in a list', { sort: [{ a: 'asc', b: 'asc' }] }],
    ['the order of terms', { aggs: { t: { terms: { order: { _count: 'desc', _key: 'asc' } } } } }],
    ['rival bounds', { query: { range: { n: { gt: 1, gte: 5 } } } }],
    ['highlighted fields', { highlight: { fields: { '*': {}, a: { type: 'plain' } } } }],
    [
      'pipelines',
      { aggs: { top: { bucket_sort: { size: 1 } }, some: { bucket_selector: { script: 'x' } } } },
    ],
  ])('keeps the order of %s', (_name, body) => {
    expect(identity(reversed(body))).not.toBe(identity(body));
  });

  it.each([
    ['{"a":9007199254740992}', '{"a":9007199254740993}'],
    ['{"a":1}', '{"a":1.0}'],
    ['{"a":1}', '{"a":"1"}'],
    ['{"a":null}', '{}'],
    ['{"a":[1,2]}', '{"a":[2,1]}'],
    ['{"a":"b\\",\\"c\\":\\"d"}', '{"a":"b","c":"d"}'],
    ['{"a":"\\ud800"}', '{"a":"\\ud801"}'],
    ['{"__proto__":1}', '{"__proto__":2}'],
    ['{"a":{"keep_alive":1}}', '{"a":{"keep_alive":2}}'],
    [
      '{"range":{"t":{"lt":"2026-01-01T00:00:00.000000001Z"}}}',
      '{"range":{"t":{"lt":"2026-01-01T00:00:00.000000002Z"}}}',
    ],
  ])('tells %s from %s', (a, b) => {
    expect(identity(a)).not.toBe(identity(b));
  });

  it('tells big integers and dates apart in objects that a host built', () => {
    expect(identity({ a: 9007199254740992n })).not.toBe(identity({ a: 9007199254740993n }));
    expect(identity({ a: new Date(1) })).not.toBe(identity({ a: new Date(2) }));
  });

  it('drops a preference unless it can choose shards, and how the search is kept', () => {
    expect(identity({}, { preference: 17, keep_alive: '1m', request_cache: true })).toBe(identity({}));
    expect(identity({}, { preference: '_shards:1' })).not.toBe(identity({}));
    expect(identity({}, { routing: 'a' })).not.toBe(identity({}));
  });

  it('refuses a sort whose order JavaScript has lost', () => {
    expect(() => identity('{"sort":{"2":"asc","1":"asc"}}')).toThrow(UnreadableQuery);
  });

  it('refuses a query that holds itself', () => {
    const body = {};
    body.query = body;
    expect(() => identity(body)).toThrow(expect.objectContaining({ reason: 'too_large' }));
  });

  it('takes a number for a time only where its format says so', () => {
    const points = (bounds) =>
      shapeOf(dslQuery({ query: { range: { n: bounds } } })).points.map(({ at }) => at);
    expect(points({ gte: NOW })).toEqual([]);
    expect(points({ gte: String(NOW), format: 'epoch_millis' })).toEqual([NOW]);
    expect(points({ gte: '2026-01-02T00:00:00Z', format: "yyyy-dd-MM'T'HH:mm:ssX" })).toEqual([
      Date.UTC(2026, 1, 1),
    ]);
    expect(points({ gte: '2026-01-02T00:00:00Z', format: "YYYY-ww-ee'T'HH:mm:ssX" })).toEqual([]);
  });
});

describe('on any input', () => {
  it('the query readers give a result or call it unreadable', () => {
    const key = fc.constantFrom(
      'query',
      'range',
      'gte',
      'lte',
      'format',
      'aggs',
      'date_histogram',
      'extended_bounds',
      'min',
      'script',
      'sort',
      '1',
      'gauss',
      'size',
    );
    const values = [
      fc.constantFrom(
        'now-1d/d',
        '2026-03-04T10:17:23Z',
        '2026-99-99T00:00:00Z',
        'epoch_millis',
        NOW,
        -1,
        0,
        null,
        true,
      ),
    ];
    fc.assert(
      fc.property(fc.object({ key, values, maxDepth: 5 }), (body) => {
        try {
          const shape = shapeOf(dslQuery(body));
          expect(positionOf(shape.points, windowOf(shape, NOW), NOW).text).not.toContain('NaN');
          expect(traitsOf(dslQuery(body)).targets).toEqual(['logs']);
        } catch (error) {
          if (!(error instanceof UnreadableQuery)) throw error;
        }
      }),
      { seed: 5, numRuns: 1000 },
    );
  });

  it('the date readers give a finite time or none', () => {
    const text = fc.stringMatching(
      /^(now([+-]\d{1,8}[a-zM]){0,2}(\/.)?|\d{4}-\d\d-\d\d(T\d\d:\d\d(:\d\d(\.\d{1,11})?)?(Z|\+\d\d:\d\d)?)?)$/,
    );
    fc.assert(
      fc.property(text, (each) =>
        Number.isFinite(parseInstant(each, undefined) ?? estimateInstant(each, NOW, true) ?? 0),
      ),
      { seed: 6, numRuns: 2000 },
    );
  });
});
