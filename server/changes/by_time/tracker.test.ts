import { manualClock } from '../../../test/support/clock';
import { shardsOf } from './shards';
import { SliceChangeTracker } from './tracker';

const WATCH = { index: 'logs', resolution: {}, field: 'time', coverage: { from: 0, to: 1000 }, cellMs: 100 };
const CELL = { from: 100, to: 200 };

const shardsOfLogs = (copies) =>
  shardsOf({ indices: [{ name: 'logs', uuid: 'u', hasSeqNos: true, shards: [copies] }] });
const proberWith = (request) => ({
  client: { request },
  hasSameRights: async () => true,
  charge: () => undefined,
});

const matches = (query, document) => {
  if (query.bool) {
    const { filter = [], should } = query.bool;
    return (
      filter.every((each) => matches(each, document)) &&
      (!should || should.some((each) => matches(each, document)))
    );
  }
  if (!query.range) return query.term !== undefined;
  const [[field, { gt = -Infinity, gte = -Infinity, lt = Infinity, lte = Infinity }]] = Object.entries(
    query.range,
  );
  return document[field] > gt && document[field] >= gte && document[field] < lt && document[field] <= lte;
};

const answerTo = ({ query, aggs = {} }, visible) => {
  const found = visible.filter((document) => matches(query, document));
  const byIndex = ({ filter }) => {
    const some = found.filter((document) => matches(filter, document));
    const cells = [...new Set(some.map(({ time }) => time))].map((key) => {
      const numbers = some.filter(({ time }) => time === key).map(({ _seq_no }) => _seq_no);
      const [count, sum, max] = [numbers.length, numbers.reduce((a, b) => a + b), Math.max(...numbers)];
      return { key, doc_count: count, numbers: { count, sum, max } };
    });
    return {
      indices: {
        buckets:
          some.length > 0
            ? [
                {
                  key: 'logs',
                  doc_count: some.length,
                  times: { value: some.length },
                  cells: { buckets: cells },
                },
              ]
            : [],
      },
    };
  };
  const aggregations = Object.fromEntries(Object.entries(aggs).map(([name, each]) => [name, byIndex(each)]));
  return { _shards: { total: 1, successful: 1 }, hits: { total: { value: found.length } }, aggregations };
};

/**
 * One shard whose holes and lagging copies a test sets at will, which no real engine allows. `read` takes the
 * visible documents as `{ sequence number: time }`, and each copy as `[max_seq_no, checkpoint, refreshes,
 * reopenings]`.
 */
const trackerOnFakeShard = (method = 'read') => {
  const tracker = new SliceChangeTracker(WATCH, manualClock());
  const probes = [];
  const read = async (documents, ...counters) => {
    const visible = Object.entries(documents).map(([number, time]) => ({ _seq_no: Number(number), time }));
    const copies = counters.map(([maxSeqNo, checkpoint, refreshes, reopenings = refreshes], i) => ({
      node: `node-${i}`,
      maxSeqNo,
      localCheckpoint: checkpoint,
      globalCheckpoint: checkpoint,
      refreshes,
      reopenings,
      isAtRest: reopenings === refreshes,
    }));
    const request = async ({ body }) => {
      probes.push(body);
      return {
        status: 200,
        body: { responses: body.filter((line) => line.query).map((each) => answerTo(each, visible)) },
      };
    };
    return (await tracker[method](shardsOfLogs(copies), proberWith(request))).stateOf(CELL).stamp;
  };
  return { tracker, read, probes };
};

const stampOf = (documents) => trackerOnFakeShard().read(documents, [99, 99, 1]);

describe('a slice change tracker', () => {
  it('reads only new writes once older ones are proven settled', async () => {
    const { read, probes } = trackerOnFakeShard();
    await read({ 0: 100, 1: 100 }, [1, 1, 1]);
    await read({ 0: 100, 1: 100, 2: 900 }, [2, 2, 2]);
    const documents = { 0: 100, 1: 100, 2: 900, 3: 100 };
    expect(await read(documents, [3, 3, 3])).toBe(await stampOf(documents));
    expect(probes).toHaveLength(3);
    expect([0, 1, 2].filter((number) => matches(probes[2][1].query, { _seq_no: number, time: 100 }))).toEqual(
      [2],
    );
  });

  it('sees an update that fills a hole below the highest visible number', async () => {
    const { read } = trackerOnFakeShard();
    // Operation 1, which replaces document 0, is slow. The checkpoint passes it before a refresh shows it.
    await read({ 0: 100, 2: 900 }, [2, 0, 1]);
    await read({ 0: 100, 2: 900, 3: 900 }, [3, 3, 2]);
    await read({ 0: 100, 2: 900, 3: 900 }, [4, 4, 3]);
    const documents = { 1: 100, 2: 900, 3: 900, 4: 900 };
    expect(await read(documents, [4, 4, 4])).toBe(await stampOf(documents));
  });

  it('settles nothing by refresh counts while a copy may lag', async () => {
    const { read } = trackerOnFakeShard();
    await read({ 0: 100 }, [1, 1, 1], [1, 1, 1]);
    await read({ 0: 100 }, [1, 1, 5], [1, 1, 1]);
    expect(await read({ 1: 100 }, [1, 1, 5], [1, 1, 2])).toBe(await stampOf({ 1: 100 }));
  });

  it('asks each copy, and holds once what they agree on', async () => {
    const rowsWith = async (...copies) => {
      const { tracker, read, probes } = trackerOnFakeShard();
      await read({ 0: 100, 1: 200, 2: 300 }, ...copies);
      return [tracker.rows, probes[0].flatMap(({ preference }) => preference ?? [])];
    };
    expect(await rowsWith([2, 2, 1])).toEqual([5, ['_shards:0']]);
    expect(await rowsWith([2, 2, 1], [2, 2, 1])).toEqual([
      6,
      ['_shards:0|_prefer_nodes:node-0', '_shards:0|_prefer_nodes:node-1'],
    ]);
  });

  it('trusts no equal counters in the middle of a refresh', async () => {
    const { read } = trackerOnFakeShard('readVisible');
    await read({ 0: 100 }, [1, 1, 1, 1]);
    await read({ 0: 100 }, [1, 1, 1, 2]);
    expect(await read({ 1: 100 }, [1, 1, 1, 2])).toBe(await stampOf({ 1: 100 }));
  });

  it('finds a delete of a settled document', async () => {
    const { read } = trackerOnFakeShard();
    await read({ 0: 100, 1: 100 }, [1, 1, 1]);
    await read({ 0: 100, 1: 100, 2: 900 }, [2, 2, 2]);
    expect(await read({ 1: 100, 2: 900 }, [3, 3, 3])).toBe(await stampOf({ 1: 100 }));
  });

  it('answers a later request from a running probe only if their counters are equal', async () => {
    const { read, probes } = trackerOnFakeShard();
    const [first, same, later] = await Promise.all([
      read({ 0: 100 }, [0, 0, 1]),
      read({ 0: 100 }, [0, 0, 1]),
      read({ 0: 100, 1: 100 }, [1, 1, 2]),
    ]);
    expect([same, later]).toEqual([first, await stampOf({ 0: 100, 1: 100 })]);
    expect(probes).toHaveLength(2);
  });

  it.each([
    ['a refusal', { status: 403, body: { error: 'forbidden' } }],
    ['a failed search', { status: 200, body: { responses: [{ error: 'failed' }] } }],
    [
      'a search of no shard',
      { status: 200, body: { responses: [{ _shards: { total: 0, successful: 0 } }] } },
    ],
  ])('never reads %s as no change', async (_name, reply) => {
    const reading = new SliceChangeTracker(WATCH, manualClock()).read(
      shardsOfLogs([{ maxSeqNo: 1 }]),
      proberWith(async () => reply),
    );
    await expect(reading).rejects.toMatchObject({ reason: 'probe_failed' });
  });
});
