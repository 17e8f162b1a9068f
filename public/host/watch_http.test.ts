import { watchHttp } from './watch_http';

const report = { status: 'hit', age_ms: 5 };

const watching = () => {
  const end = jest.fn();
  let interceptor;
  watchHttp({ intercept: (given) => (interceptor = given) }, () => ({ headers: { ours: '1' }, end }));
  return { end, interceptor };
};

it.each([
  ['an envelope', '/internal/search/ese', { rawResponse: { query_cache: report } }, {}],
  ['a streamed async search', '/internal/search/ese/id', { response: { query_cache: report } }, {}],
  ['a streamed ES|QL result', '/internal/search/esql_async', { query_cache: report }, {}],
  ["TSVB's header", '/api/metrics/vis/data', {}, { 'x-query-cache-reports': JSON.stringify([report]) }],
])('reads the report in %s', (_name, path, body, headers) => {
  const { end, interceptor } = watching();
  const fetchOptions = interceptor.request({ path, method: 'POST' });
  interceptor.response({ fetchOptions, body, response: new Response('', { headers }) });
  expect([fetchOptions.headers, end.mock.calls]).toEqual([{ ours: '1' }, [[[report]]]]);
});

it("keeps a search's own headers", () => {
  const options = { path: '/internal/search/ese', method: 'POST', headers: { tenant: 'a' } };
  expect(watching().interceptor.request(options).headers).toEqual({ tenant: 'a', ours: '1' });
});

it('leaves other requests alone, and never fails a search', () => {
  const { end, interceptor } = watching();
  expect(interceptor.request({ path: '/api/saved_objects', method: 'POST' })).toBeUndefined();
  expect(interceptor.request({ path: '/internal/search/ese/id', method: 'DELETE' })).toBeUndefined();
  const fetchOptions = interceptor.request({ path: '/internal/search/ese', method: 'POST' });
  const response = new Response('', { headers: { 'x-query-cache-reports': '{' } });
  expect(interceptor.response({ fetchOptions, response })).toBeUndefined();
  expect(interceptor.responseError({ fetchOptions })).toBeUndefined();
  expect(end).toHaveBeenLastCalledWith([]);
});
