import { gunzipSync, gzipSync } from 'node:zlib';
import { Client as ElasticsearchClient } from '@elastic/elasticsearch';
import { Client as OpenSearchClient } from '@opensearch-project/opensearch';
import { manualClock } from '../support/clock';
import { elasticsearch, openSearch, PASSWORD, uniqueName } from '../support/engines';
import type { TestProxy } from '../support/proxy';
import { startTestProxy, statusOf } from '../support/proxy';
import { sendBytes, startRecorder } from '../support/proxy_upstreams';

const index = uniqueName('proxy-searches');
const clock = manualClock(Date.now());
let engine: Awaited<ReturnType<typeof startRecorder>>;
let proxy: TestProxy;
let serial = 0;

/** An aggregation that no earlier test has sent. */
const newSum = () => ({ size: 0, aggs: { [`sum${(serial += 1)}`]: { sum: { field: 'bytes' } } } });
const post = (path: string, body?: unknown, headers = {}) => proxy.client(headers).send('POST', path, body);
const search = (body: unknown, headers = {}) => post(`/${index}/_search`, body, headers);
const searchesSeen = () => engine.seen.filter(({ url }) => /_m?search|_count/.test(url));
const withoutTook = (text: string) => text.replace(/"took":\d+/g, '');

beforeAll(async () => {
  const documents = [1, 2, 3].flatMap((bytes) => [{ index: {} }, { bytes, word: `wörd "${bytes}" ]}` }]);
  await openSearch.request('POST', `/${index}/_bulk?refresh=true`, documents);
  engine = await startRecorder(openSearch.url);
  const rules = [{ id: 'all', ttl: '1m', slices: 'never' }];
  proxy = await startTestProxy({ upstream: engine.url, rules }, { clock });
});

beforeEach(() => engine.forget());

afterAll(async () => {
  await proxy.close();
  await engine.close();
  await openSearch.request('DELETE', `/${index}*`);
});

describe('a search', () => {
  it.each(['_search?size=0', '_search', '_count'])(
    'to %s is sent once, and its bytes replayed',
    async (path) => {
      const body = ' { "query" : { "range" : { "bytes" : { "gte" : 1.0 } } } }\n';
      const [miss, hit] = [await post(`/${index}/${path}`, body), await post(`/${index}/${path}`, body)];
      expect([miss, hit].map(statusOf)).toEqual(['miss', 'hit']);
      expect(searchesSeen().map(({ url, text }) => [url, text])).toEqual([[`/${index}/${path}`, body]]);
      expect(hit.text).toBe(miss.text);
      expect(hit.headers['content-type']).toBe(miss.headers['content-type']);
    },
  );

  it('is cached without a body too', async () => {
    const get = (q: string) => proxy.client().send('GET', `/${index}/_count?q=${q}`);
    const replies = [await get('bytes:1'), await get('bytes%3A1'), await get('bytes:9')];
    expect(replies.map((reply) => [statusOf(reply), reply.body.count])).toEqual([
      ['miss', 1],
      ['hit', 1],
      ['miss', 0],
    ]);
  });

  it("does not replay the first caller's headers, and says its age", async () => {
    const body = newSum();
    const miss = await search(body, { 'x-opaque-id': 'first' });
    clock.advance(2500);
    const hit = await search(body, { 'x-opaque-id': 'second' });
    expect(miss.headers['x-opaque-id']).toBe('first');
    expect([statusOf(hit), hit.headers['x-opaque-id'], hit.headers.age]).toEqual(['hit', undefined, '2']);
  });

  it.each([
    [{ 'cache-control': 'no-cache' }, 'miss'],
    [{ 'cache-control': 'max-age=0' }, 'miss'],
    [{ pragma: 'no-cache' }, 'miss'],
    [{ 'x-cache-skip': 'true' }, 'miss'],
    [{ 'cache-control': 'no-store' }, 'bypass: no_store'],
    [{ fromalert: 'true' }, 'bypass: not_interactive'],
    [
      { 'x-opaque-id': 'unknownId;kibana:task%20manager:run%20report%3Aexecute:1' },
      'bypass: not_interactive',
    ],
    [{ accept: 'application/yaml' }, 'bypass: unreadable'],
  ])('with %j goes to the cluster', async (headers, status) => {
    const body = newSum();
    await search(body);
    expect(statusOf(await search(body, headers))).toBe(status);
    expect(searchesSeen()).toHaveLength(2);
    expect(statusOf(await search(body))).toBe('hit');
  });

  it('is read from a compressed request, and a large hit is compressed for those who ask', async () => {
    const body = { size: 0, aggs: { a: { max: { field: 'bytes' }, meta: { pad: 'x'.repeat(20_000) } } } };
    const headers = {
      'content-type': 'application/json',
      'content-encoding': 'gzip',
      'accept-encoding': 'br, gzip',
    };
    const zipped = () =>
      sendBytes(`${proxy.url}/${index}/_search`, 'POST', headers, gzipSync(JSON.stringify(body)));
    const [miss, hit, plain] = [await zipped(), await zipped(), await search(body)];
    expect([miss, hit, plain].map(statusOf)).toEqual(['miss', 'hit', 'hit']);
    expect([miss, hit].map(({ bytes }) => gunzipSync(bytes).toString())).toEqual([plain.text, plain.text]);
  });

  it('is sent as a rule has changed it', async () => {
    const modifiers = [
      { key: 'size', action: 'set', value: 1, scope: 'query' },
      { key: '?_source', action: 'remove', scope: 'query' },
    ];
    const own = await startTestProxy({
      upstream: openSearch.url,
      rules: [{ id: 'one', ttl: '1m', modifiers }],
    });
    const body = { size: 3, sort: ['bytes'] };
    const single = await own.client().request('POST', `/${index}/_search?_source=false`, body);
    const multi = await own.client().request('POST', '/_msearch?typed_keys=true', [{ index }, body]);
    await own.close();
    for (const { hits } of [single, multi.responses[0]])
      expect(hits.hits).toMatchObject([{ _source: { bytes: 1 } }]);
  });

  it('has the key that explain gives', async () => {
    const body = newSum();
    await search(body);
    const { key } = await proxy.admin().request('POST', '/explain', { index, body });
    expect((await proxy.admin().request('POST', '/purge', { key })).purged).toBe(1);
  });
});

describe('what the cache cannot read', () => {
  const nested = `{"size":0,"query":${'{"bool":{"must":'.repeat(70)}{"match_all":{}}${'}}'.repeat(70)}}`;
  it.each([
    ['a comment', '', '{"size":0 /* none */}', 'unreadable'],
    ['a duplicate key', '', '{"size":0,"size":1}', 'unreadable'],
    ['broken syntax', '', '{"size":', 'unreadable'],
    ['a byte-order mark', '', '\ufeff{"size":0}', 'unreadable'],
    ['a list', '', '[]', 'unreadable'],
    ['deep nesting', '', nested, 'too_large'],
    ['a large body', '', `{"size":0${' '.repeat(3_000_000)}}`, 'too_large'],
    ['a repeated parameter', '?size=0&size=1', '{}', 'unreadable'],
    ['a filtered answer', '?filter_path=hits.total', '{}', 'unreadable'],
    ['another format', '?format=yaml&size=0', '{}', 'unreadable'],
  ])('gets the answer of the cluster: %s', async (_name, query, body, reason) => {
    const path = `/${index}/_search${query}`;
    const [direct, proxied] = [await openSearch.send('POST', path, body), await post(path, body)];
    const comparable = ({ status, text }) => [status, text.replace(/"?took"?: ?\d+/, '')];
    expect(comparable(proxied)).toEqual(comparable(direct));
    expect(statusOf(proxied)).toBe(`bypass: ${reason}`);
    expect(searchesSeen().map(({ text }) => text === body)).toEqual([true]);
  });

  it.each([
    ['in chunks', { 'transfer-encoding': 'chunked' }, (bytes: Buffer) => bytes],
    ['compressed', { 'content-encoding': 'gzip' }, gzipSync],
  ])('loses no byte of a large body that comes %s', async (_name, headers, encode) => {
    const bytes = encode(Buffer.from(`{"size":0${' '.repeat(3_000_000)}}`));
    const reply = await sendBytes(
      `${proxy.url}/${index}/_search`,
      'GET',
      { 'content-type': 'application/json', ...headers },
      bytes,
    );
    expect([reply.status, statusOf(reply)]).toEqual([200, 'bypass: too_large']);
    expect(searchesSeen()[0].bytes.equals(bytes)).toBe(true);
  });

  it('is never given a hit under a content type that the cluster refuses', async () => {
    const body = newSum();
    await search(body);
    expect((await search(body, { 'content-type': 'text/plain' })).status).toBe(406);
  });
});

describe('a multi-search', () => {
  const lines = (...bodies: object[]) => bodies.flatMap((body) => [{ index }, body]);
  const textOf = (list: object[]) => list.map((line) => `${JSON.stringify(line)}\n`).join('');

  it('sends only what is missing, in one request', async () => {
    const [a, b, c] = [newSum(), newSum(), newSum()];
    await post('/_msearch', lines(b));
    engine.forget();
    await post('/_msearch', lines(a, b, c));
    expect(searchesSeen().map(({ text }) => text)).toEqual([textOf(lines(a, c))]);
  });

  it('answers a mix of hits, misses, bypasses and errors as the cluster would', async () => {
    const [a, b, c] = [newSum(), { sort: ['bytes'] }, newSum()];
    await post('/_msearch?typed_keys=true', lines(b));
    engine.forget();
    const all = [
      ...lines(a, b),
      { index, request_cache: false },
      a,
      { index: `${index}-absent` },
      a,
      ...lines(c),
    ];
    const mixed = await post('/_msearch?typed_keys=true', all);
    const sent = searchesSeen()
      .map(({ text }) => text)
      .join('');
    expect(sent.split('\n').sort()).toEqual(
      textOf([...all.slice(0, 2), ...all.slice(4)])
        .split('\n')
        .sort(),
    );
    expect([statusOf(mixed), mixed.headers['query-cache-items']]).toEqual([
      'miss',
      'miss, hit, bypass, miss, miss',
    ]);
    const direct = await openSearch.send('POST', '/_msearch?typed_keys=true', all);
    expect(withoutTook(mixed.text)).toBe(withoutTook(direct.text));

    expect(statusOf(await post('/_msearch?typed_keys=true', lines(c, b, a)))).toBe('hit');
    expect(statusOf(await post('/_msearch', lines(c)))).toBe('miss');
  });

  it('takes the index from the path where a line names none', async () => {
    const body = newSum();
    await post(`/${index}/_msearch`, [{}, body]);
    expect(statusOf(await post('/_msearch', [{ index: [index] }, body]))).toBe('hit');
    expect((await post(`/${index}-absent/_msearch`, [{}, body])).body.responses[0].status).toBe(404);
  });

  it('runs equal searches once', async () => {
    const body = newSum();
    const { responses } = (await post('/_msearch', lines(body, body))).body;
    expect(responses[1]).toEqual(responses[0]);
    expect(searchesSeen().map(({ text }) => text)).toEqual([textOf(lines(body))]);
  });

  it.each([
    ['an unknown query', '{}\n{"query":{"nonsense":{}}}\n'],
    ['no final line end', '{}\n{"size":0}'],
    ['a blank header', '{"index":"%"}\n{"size":0}\n\n{"query":{"nonsense":{}}}\n'],
    ['no searches', ''],
  ])('fails as the cluster does on %s', async (_name, text) => {
    const body = text.replace('%', index);
    const [direct, proxied] = [
      await openSearch.send('POST', '/_msearch', body),
      await post('/_msearch', body),
    ];
    expect([proxied.status, proxied.text]).toEqual([400, direct.text]);
  });
});

describe('official clients', () => {
  const exercise = async (client, wrap: (body: object) => object) => {
    const name = uniqueName(index);
    const statuses: unknown[] = [];
    const call = async (request: Promise<{ body; headers }>) => {
      const reply = await request;
      statuses.push(statusOf(reply));
      return reply;
    };
    const meta = { meta: true };
    await client.bulk({
      index: name,
      refresh: true,
      body: [{ index: {} }, { n: 2 }, { index: {} }, { n: 3 }],
    });
    const sum = { size: 0, aggs: { n: { sum: { field: 'n' } } } };
    const types: string[] = [];
    for (let round = 0; round < 2; round += 1) {
      const found = await call(client.search({ index: name, ...wrap(sum) }, meta));
      const counted = await call(client.count({ index: name }, meta));
      const multi = await call(client.msearch({ body: [{ index: name }, sum] }, meta));
      expect([
        found.body.aggregations.n.value,
        counted.body.count,
        multi.body.responses[0].aggregations.n.value,
      ]).toEqual([5, 2, 5]);
      for (const { headers } of [found, counted, multi]) types.push(headers['content-type']);
    }
    expect(statuses).toEqual(['miss', 'miss', 'miss', 'hit', 'hit', 'hit']);
    expect(types.slice(3)).toEqual(types.slice(0, 3));
    await expect(client.search({ index: `${name}-absent` })).rejects.toMatchObject({ statusCode: 404 });
    await client.indices.delete({ index: name });
    await client.close();
    return types[0];
  };

  it('@opensearch-project/opensearch works', async () => {
    const client = new OpenSearchClient({ node: proxy.url, compression: 'gzip', suggestCompression: true });
    expect((await client.info()).body.version.distribution).toBe('opensearch');
    expect(await exercise(client, (body) => ({ body }))).toBe('application/json; charset=UTF-8');
  });

  it('@elastic/elasticsearch works, with its product check and media types', async () => {
    const own = await startTestProxy({ upstream: elasticsearch.url, rules: [{ id: 'all', ttl: '1m' }] });
    const client = new ElasticsearchClient({
      node: own.url,
      auth: { username: 'admin', password: PASSWORD },
      compression: true,
    });
    const type = await exercise(client, (body) => body).finally(own.close);
    expect(type).toBe('application/vnd.elasticsearch+json;compatible-with=8');
  });
});
