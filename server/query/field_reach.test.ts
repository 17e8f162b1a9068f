import { fieldReachOf } from './field_reach';

const UNKNOWN = ['*', '_index', '_tier'];
const reachOf = (body, params = {}) => fieldReachOf({ language: 'dsl', body: { size: 0, ...body }, params });
const fieldsOf = (body, params?) => reachOf(body, params).fields;

describe('the fields that a search reaches', () => {
  it.each([
    ['a:x', ['a']],
    ['a : "b:c \\" d" AND NOT e.f:/g:h/ || -@i:>=5^2', ['@i', 'a', 'e.f']],
    ['a:(x OR (y b:z) w) c:["1 2" TO *}', ['a', 'b', 'c']],
    ['a\\ b\\:c:x _exists_:d', ['a b:c', 'd']],
    ['a\u00a0b:x', ['a\u00a0b']],
    ['a:x y', ['*', 'a']],
    ['a:(x) "y"', ['*', 'a']],
    ['a:x and b:y', ['*', 'a', 'b']],
    ['a:x - b:y', UNKNOWN],
    ['a.\\*:x', UNKNOWN],
    ['\\u0061:x', UNKNOWN],
    ['_exists_:(a b)', UNKNOWN],
    ['a:"x', UNKNOWN],
  ])('in the query string %s', (query, fields) => {
    expect(fieldsOf({ query: { query_string: { query } } })).toEqual(fields);
  });

  it.each([
    ['doc[\'a\'].value * params.factor + doc["b.c"].size()', ['a', 'b.c']],
    ["doc.containsKey('a') ? $('b', 0) : field('c').get(0)", ['a', 'b', 'c']],
    ['_value * 2', []],
    ['doc[params.name].value', ['*']],
    ["doc['a' + 'b'].value", ['*']],
    ["def d = doc; d['a'].value", ['*']],
    ['params._source.a', ['*']],
    ["params['_sou' + 'rce'].a", ['*']],
    ["params.get('_sou' + 'rce').a", ['*']],
    [{ id: 'stored' }, ['*']],
  ])('in the script %j', (script, fields) => {
    expect(fieldsOf({ aggs: { a: { sum: { script } } } })).toEqual(fields);
  });

  it.each([
    ['listed fields', { query: { multi_match: { query: 'x', fields: ['a^2', 'b'] } } }, ['a', 'b']],
    ['default fields', { query: { multi_match: { query: 'x' } } }, ['*']],
    ['a default field', { query: { query_string: { query: 'x b:y', default_field: 'a' } } }, ['a', 'b']],
    ['a pattern', { query: { exists: { field: 'a*' } } }, UNKNOWN],
    ['a nested query', { query: { nested: { path: 'a', query: { term: { b: 1 } } } } }, ['a', 'b']],
    ['sorts', { sort: ['a', { b: 'desc' }] }, ['a', 'b']],
    ['a sort by script', { sort: { _script: { script: 'x' } } }, UNKNOWN],
    [
      'sources, filters and pipelines',
      {
        aggs: {
          terms: {
            composite: { sources: [{ x: { terms: { field: 'a' } } }] },
            meta: { field: 'no' },
            aggregations: {
              y: { filters: { filters: { term: { term: { b: 1 } } } } },
              z: { top_metrics: { metrics: { field: 'c' }, sort: { d: 'asc' } } },
              w: { bucket_script: { buckets_path: { n: '_count' }, script: 'params.n' } },
            },
          },
        },
      },
      ['a', 'b', 'c', 'd'],
    ],
    ['an unknown aggregation', { aggs: { a: { significant_text: { field: 'a' } } } }, UNKNOWN],
    ['an unknown option', { derived: {} }, UNKNOWN],
    ['hits', { size: 1 }, UNKNOWN],
    ['what shapes only hits', { script_fields: { a: { script: 'doc[x]' } }, fields: ['*'] }, []],
  ])('with %s', (_case, body, fields) => {
    expect(fieldsOf(body)).toEqual(fields);
  });

  it('are unknown with a query in the URL', () => {
    expect(fieldsOf({}, { q: 'a:x' })).toEqual(UNKNOWN);
  });

  it('leave out what runtime fields read, which is listed apart', () => {
    const runtime_mappings = { hour: { type: 'long', script: { source: "emit(doc['time'].value.hour)" } } };
    expect(reachOf({ runtime_mappings })).toEqual({ fields: [], runtime: [['hour', ['time']]] });
  });
});
