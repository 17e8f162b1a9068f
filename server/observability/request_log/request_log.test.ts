import { mkdtemp, readFile, rm, stat, writeFile } from 'fs/promises';
import { tmpdir } from 'os';
import { join } from 'path';
import { parseSettings } from '../../../common/settings';
import { startNode } from '../../../test/admin/cache_node';

const rules = [
  { id: 'billing', match: { index: 'billing' }, cache: 'never' },
  { id: 'rest', ttl: '10s' },
];
const privateQuery = { size: 0, query: { term: { patient: 'private term' } } };

describe('to a file', () => {
  let folder;
  beforeEach(async () => (folder = await mkdtemp(join(tmpdir(), 'request-log-'))));
  afterEach(() => rm(folder, { recursive: true }));

  const logged = async (requestLog, act) => {
    const file = join(folder, 'logs', 'requests.ndjson');
    const node = await startNode({
      settings: { rules, requestLog: { output: 'file', file, ...requestLog } },
    });
    await act(node);
    await node.cache.close();
    const text = await readFile(file, 'utf8').catch(() => '');
    return {
      file,
      text,
      records: text
        .split('\n')
        .filter(Boolean)
        .map((line) => JSON.parse(line)),
    };
  };

  it('is off until it is switched on, which works at run time', async () => {
    const { records } = await logged({}, async (node) => {
      await node.search({ index: 'before' });
      await node.ask('PUT settings', { body: { requestLog: { enabled: true } } });
      await node.search({ index: 'during' });
      await node.ask('PUT settings', { body: { requestLog: { enabled: false } } });
      await node.search({ index: 'after' });
    });
    expect(records.map(({ type, index }) => `${type} ${index}`)).toEqual([
      'request during',
      'response during',
      'key during',
    ]);
  });

  it('has a request and a response for each search, and a record for each key', async () => {
    const origin = { dashboard: { id: 'd', title: 'two\nlines' } };
    const { records, text, file } = await logged({ enabled: true }, async (node) => {
      for (const requestId of ['r1', 'r2', 'r3'])
        await node.search({ body: privateQuery, requestId, origin });
      await node.search({ index: 'billing' });
      await node
        .search({ error: Object.assign(new Error('private term'), { statusCode: 429 }) })
        .catch(() => undefined);
      node.clock.advance(5000);
    });
    const ofType = (wanted) => records.filter(({ type }) => type === wanted);
    expect(ofType('request')[0]).toMatchObject({
      request_id: 'r1',
      node: 'node a',
      rule: 'rest',
      method: 'POST',
      path: '/logs/_search',
      dashboard_title: 'two\nlines',
    });
    expect(ofType('response').map(({ request_id }) => request_id)).toEqual(
      ofType('request').map(({ request_id }) => request_id),
    );
    expect(ofType('response')).toMatchObject([
      { outcome: 'stored', cache_status: 'miss', status: 200, ttl_ms: 10_000, cluster_ms: 200 },
      { outcome: 'used', cache_status: 'hit', saved_ms: 200 },
      { outcome: 'used' },
      { outcome: 'not_stored', cache_status: 'bypass', reason: 'never' },
      { outcome: 'not_stored', status: 429 },
    ]);
    expect(ofType('key')).toMatchObject([
      { key: records[0].key, count: 3, hit_count: 2, period_ms: 5000, efficiency: (200 * 2) / 10_000 },
    ]);
    expect(text).not.toMatch(/private term|cached document/);
    expect((await stat(file)).mode & 0o077).toBe(0);
  });

  it('holds queries only when asked to, and never the body of what is not a search', async () => {
    const { records, text } = await logged({ enabled: true, queries: true }, async (node) => {
      await node.saveRules([
        { id: 'all', modifiers: [{ key: 'stats', action: 'ignore' }] },
        { id: 'paths', match: { path: '*' } },
      ]);
      await node.search({ body: { ...privateQuery, stats: ['tag'] } });
      await node.search({ body: { size: 0, query: { term: { id: 'x'.repeat(100_000) } } } });
      await node.search({
        language: 'opaque',
        body: { password: 'hunter2' },
        http: { method: 'PUT', path: '/_security/user/x' },
      });
    });
    expect(JSON.parse(records[0].original_query).body).toEqual({ ...privateQuery, stats: ['tag'] });
    expect(JSON.parse(records[0].normalised_query).body).toEqual(privateQuery);
    expect(records[2].original_query).toBe('(too long to log)');
    expect(records[4].path).toBe('/_security/user/x');
    expect(text).not.toContain('hunter2');
  });

  it('counts what it cannot write', async () => {
    await writeFile(join(folder, 'logs'), 'a file where the folder should be');
    let node;
    await logged({ enabled: true }, (each) => (node = each).search());
    expect(await node.ask('GET request_log')).toMatchObject({
      written: 0,
      dropped: 3,
      last_error: expect.stringContaining('EEXIST'),
    });
  });

  it('needs the name of the file', () => {
    expect(() => parseSettings({ requestLog: { output: 'file' } }, {})).toThrow('requestLog.file');
  });
});

describe('to an index', () => {
  const accepted = ({ body }) => ({
    status: 200,
    body: { items: body.filter(({ create }) => create).map(() => ({ create: { status: 201 } })) },
  });

  const loggingTo = async (bulk, requestLog = {}) => {
    const request = async (call) => (call.path === '/_bulk' ? bulk(call) : { status: 200, body: {} });
    return startNode({
      settings: {
        rules: [{ id: 'all', ttl: '1h' }],
        requestLog: { enabled: true, period: '1h', ...requestLog },
      },
      serverClient: () => ({ id: 's', request }),
    });
  };

  it.each([
    ['hangs', () => new Promise(() => undefined)],
    ['is down', () => Promise.reject(new Error('refused'))],
    ['is overloaded', () => ({ status: 429, body: {} })],
  ])(
    'keeps a bounded queue while the cluster %s, and writes it under the same ids afterwards',
    async (_name, fault) => {
      const bulk = jest.fn(fault);
      const node = await loggingTo(bulk, { queueSize: 10 });
      for (let time = 0; time < 50; time += 1) {
        expect((await node.search()).status).toBe(time === 0 ? 'miss' : 'hit');
        await node.clock.pass(1000);
      }
      expect(await node.ask('GET request_log')).toMatchObject({ written: 0, queued: 10, dropped: 90 });
      expect((await node.ask('GET health')).notices).toContainEqual(
        expect.objectContaining({ id: 'request_log' }),
      );
      expect(bulk.mock.calls.length).toBeLessThan(8);

      bulk.mockImplementation(accepted);
      await node.clock.pass(90_000);
      expect(await node.ask('GET request_log')).toEqual(
        expect.not.objectContaining({ last_error: expect.anything() }),
      );
      expect(await node.ask('GET request_log')).toMatchObject({ written: 10, queued: 0, dropped: 90 });
      expect(bulk.mock.lastCall[0].body[0]).toEqual(bulk.mock.calls[0][0].body[0]);
    },
  );

  it('bounds the queue in bytes too', async () => {
    const node = await loggingTo(accepted, { queries: true });
    for (let time = 0; time < 300; time += 1)
      await node.search({ body: { size: 0, query: { term: { id: 'x'.repeat(60_000) } } } });
    const { queued, dropped } = await node.ask('GET request_log');
    expect(queued + dropped).toBe(600);
    expect((queued / 2) * 120_000).toBeLessThan(17 * 2 ** 20);
  });

  it('tells refused records from written ones, without quoting them', async () => {
    const error = { type: 'mapper_parsing_exception', reason: 'private term' };
    const items = [{ status: 201 }, { status: 409 }, { status: 400, error }, { status: 429 }].map(
      (create) => ({ create }),
    );
    const node = await loggingTo(jest.fn(accepted).mockReturnValueOnce({ status: 200, body: { items } }));
    await node.search();
    await node.search();
    await node.clock.pass(1000);
    expect(await node.ask('GET request_log')).toMatchObject({ written: 2, dropped: 1, queued: 1 });
    expect(node.logger.lines).toEqual([
      'warn: The request log cannot be written: the cluster answered 400 (mapper_parsing_exception)',
    ]);
  });

  it('writes the records of keys at the end of each period', async () => {
    const bulk = jest.fn(accepted);
    const node = await loggingTo(bulk, { period: '10s' });
    for (const searches of [3, 0, 2]) {
      for (let time = 0; time < searches; time += 1) await node.search();
      await node.clock.pass(12_000);
    }
    expect(bulk.mock.calls.flatMap(([{ body }]) => body).filter(({ type }) => type === 'key')).toMatchObject([
      { count: 3 },
      { count: 2 },
    ]);
  });
});
