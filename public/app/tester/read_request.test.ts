import { readRequest } from './read_request';

const BODY = '{"size":0,"query":{"term":{"id":9007199254740993}}}';
const dsl = (more = {}) => ({ language: 'dsl', index: 'logs-*', body: BODY, ...more });

it.each([
  ['a body from the Inspector', BODY, { body: BODY }],
  [
    'the Inspector’s request line',
    `POST /logs-*/_async_search?keep_alive=1m\n${BODY}`,
    dsl({ params: { keep_alive: '1m' } }),
  ],
  [
    'Console, with comments and CRLF',
    `\ufeff# mine\r\nget logs-*/_search // slow\r\n${BODY} /* end */`,
    dsl(),
  ],
  ['a path that looks like a comment', `GET /*/_search\n${BODY}`, dsl({ index: '*' })],
  ['an escaped index', `GET /a%2Cremote%3Ab/_search\n${BODY}`, dsl({ index: 'a,remote:b' })],
  ['a body on the request line', `GET logs-*/_search ${BODY}`, dsl()],
  ['no index and no body', 'GET _search?q=a b', { language: 'dsl', params: { q: 'a b' }, body: '{}' }],
  ['a count', `GET logs-*/_count\n${BODY}`, dsl({ strategy: 'count' })],
  [
    'what a browser sends',
    `{"params":{"index":"logs-*","preference":1,"body":${BODY}}}`,
    { index: 'logs-*', params: { preference: 1 }, body: BODY },
  ],
  ['the body of POST explain', `{"index":["a","b"],"body":${BODY}}`, { index: 'a,b', body: BODY }],
  [
    'curl',
    `curl -XGET "https://localhost:9200/logs-*/_search" -H "kbn-xsrf: reporting" -d'\n${BODY}'`,
    dsl(),
  ],
  [
    'curl with an apostrophe',
    `curl 'http://localhost/logs-*/_search' --data '{"q":"o'\\''k"}'`,
    dsl({ body: `{"q":"o'k"}` }),
  ],
  ['curl with no scheme', `curl -X GET "localhost:9200/logs-*/_search" -d '${BODY}'`, dsl()],
  [
    'ES|QL',
    'from logs | stats count(*)',
    { language: 'esql', body: { query: 'from logs | stats count(*)' } },
  ],
  [
    'SQL with parameters',
    'POST _sql\n{"query":"SELECT ?","params":[1]}',
    { language: 'sql', body: '{"query":"SELECT ?","params":[1]}' },
  ],
])('reads %s', (_name, text, expected) => {
  expect(readRequest(text)).toEqual(expected);
});

it('reads Console’s triple quotes', () => {
  const { body } = readRequest(
    'POST _query\n{ "query": """\nFROM logs // all\nGET x | WHERE a == "b" """, }',
  );
  expect(JSON.parse(body)).toEqual({ query: '\nFROM logs // all\nGET x | WHERE a == "b" ' });
});

it.each([
  ['nothing', ' # just a comment', 'Paste a search first'],
  ['broken JSON', 'GET a/_search\n{\n"size": 0\n"query": {}}', 'Line 4 is not valid JSON'],
  ['curly quotes', 'GET a/_search\n{ "a": "“b”",\n“size”: 0 }', 'Line 3 has a curly quote'],
  ['two requests', 'GET a/_search\n{}\n\nGET b/_search\n{}', 'Line 4 starts another request'],
  ['a multi-search', 'GET _msearch\n{}\n{}', 'takes one search'],
  ['another API', 'GET _cat/indices', '_cat/indices is not a search'],
  ['a response', '{"took":1,"hits":{}}', 'copy the Request tab'],
  ['a list', '[1]', 'is a JSON object'],
  ['a curl body in a file', 'curl http://localhost/a/_search -d @body.json', 'paste the body alone'],
])('names the cause of %s', (_name, text, message) => {
  expect(() => readRequest(text)).toThrow(message);
});
