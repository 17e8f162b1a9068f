import { endpointOf } from './endpoints';

it.each([
  ['GET /_search', { kind: 'search', strategy: 'search' }],
  ['POST /a%2Cb*/_search/', { kind: 'search', strategy: 'search', index: 'a,b*' }],
  ['POST /_all/_count', { kind: 'search', strategy: 'count', index: '_all' }],
  ['POST /_query', { kind: 'search', strategy: 'esql' }],
  ['POST /_query/async', { kind: 'search', strategy: 'esql', isAsync: true }],
  ['GET /_query/async/a%3D', { kind: 'poll', id: 'a=' }],
  ['DELETE /_query/async/a', { kind: 'cancel', id: 'a' }],
  ['GET /_async_search/a%3D', { kind: 'poll', id: 'a=' }],
  ['GET /_async_search/status/a%3D', { kind: 'status', id: 'a=' }],
  ['DELETE /_async_search/a', { kind: 'cancel', id: 'a' }],
  ['POST /a/_field_caps', { kind: 'metadata', index: 'a' }],
  ['GET /_nodes/stats', { kind: 'lookup' }],
  ['POST /a/_cache/clear', { kind: 'clear_cache', index: 'a' }],
  ['DELETE /a', { kind: 'delete_index', index: 'a' }],
  ['POST /a/_doc/_search', { kind: 'write', index: 'a', action: '_doc' }],
  ['GET /a/_refresh', { kind: 'write', index: 'a', action: '_refresh' }],
  ['PUT /a', { kind: 'change', index: 'a', action: '' }],
  ['POST /_aliases', { kind: 'change', action: '_aliases' }],
  ['POST /_plugins/_unheard_of', { kind: 'change', action: '_plugins' }],
])('%s is %j', (line, endpoint) => {
  expect(endpointOf(...line.split(' '))).toEqual(endpoint);
});

it.each([
  'GET /_search/scroll',
  'POST /a/_search/template',
  'GET /_async_search/status/%zz',
  'POST /_query/async/a/stop',
  'POST /a/_query/async',
  'GET /_tasks/a:1',
  'GET /a/_doc/_alias',
  'HEAD /a/_mapping',
  'DELETE /_pit',
  'POST /_plugins/_ppl',
  'GET /_plugins/_asynchronous_search/a',
  'GET /_security/_authenticate',
  'POST /%zz/_search',
])('%s can be neither cached nor a change', (line) => {
  expect(endpointOf(...line.split(' '))).toEqual({ kind: 'other' });
});
