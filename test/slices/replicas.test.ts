import { MINUTE } from '../../common/duration';
import { startEngine } from '../../scripts/engines/engine';
import { uniqueName } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';
import { BYTES, END, overTime, panel, steadyLog, SUNDAY, TUESDAY } from './logs';
import { compareWhileWriting, TIME_LIMIT_MS } from './moving_run';
import { createIndex, differenceOf, iso } from './rig';

const AGGS = { t: overTime({}, BYTES) };
/** Like those of Kibana's sessions. Some lead to each copy. */
const PREFERENCES = ['a', 'b', 'c', 'd', 'e', 'f'];

let first;
let second;

const startNode = (name: string, seeds: string[]) =>
  startEngine({
    product: 'opensearch',
    heap: '384m',
    settings: {
      'node.name': name,
      'discovery.type': undefined,
      'discovery.seed_hosts': seeds,
      'cluster.initial_cluster_manager_nodes': ['first'],
      // So that the first node goes on alone when the second stops.
      'node.roles': name === 'first' ? ['cluster_manager', 'data'] : ['data'],
    },
  });

beforeAll(async () => {
  first = await startNode('first', []);
  const { nodes } = await first.request('GET', '/_nodes/_local/transport');
  second = await startNode('second', [Object.values(nodes)[0].transport_address]);
}, 240_000);

afterAll(() => Promise.all([first?.stop(), second?.stop()]));

/** One shard with a copy on each node, behind a proxy. */
const withReplicatedLog = async (slices: string, use) => {
  const index = uniqueName('replicas');
  await createIndex(first, index, { shards: 1 });
  await first.request('PUT', `/${index}/_settings`, { number_of_replicas: 1 });
  await first.request('GET', `/_cluster/health/${index}?wait_for_status=green&timeout=100s`);
  const lines = steadyLog().flatMap((each) => [{ index: {} }, each]);
  await first.request('POST', `/${index}/_bulk?refresh=true`, lines);
  const proxy = await startTestProxy({
    upstream: first.url,
    rules: [{ id: 'exact', ttl: 'exact', slices }],
    slices: { verify: 0 },
  });
  const search = (client, body, preference) =>
    client.send('POST', `/${index}/_search?preference=${preference}`, body);
  let refreshes = 0;
  const log = {
    put: (at: number) => first.request('PUT', `/${index}/_doc/moving`, { time: iso(at), bytes: 5000 }),
    remove: () => first.request('DELETE', `/${index}/_doc/moving`),
    /** A `GET` can refresh just the copy that serves it. */
    refresh: (node: string) =>
      first.send('GET', `/${index}/_doc/moving?refresh=true&realtime=false&preference=_only_nodes:${node}`),
    /** Demands answers that one of the copies gives, and tells their statuses and whether the copies differ. */
    async check(nodes = ['first', 'second']) {
      const statuses = new Set();
      let copies = [];
      for (const preference of PREFERENCES) {
        const body = panel(AGGS, { to: slices === 'never' ? END : END + ++refreshes });
        const reply = await search(proxy.client(), body, preference);
        copies = await Promise.all(nodes.map((node) => search(first, body, `_only_nodes:${node}`)));
        expect(copies.map((copy) => differenceOf(reply.body, copy.body))).toContain(undefined);
        statuses.add(statusOf(reply));
      }
      return {
        statuses: [...statuses],
        differ: differenceOf(copies[0].body, copies.at(-1).body) !== undefined,
      };
    },
  };
  await use(log).finally(proxy.close);
};

describe('exact on two nodes with a replica', () => {
  it.each([
    ['always', 'partial', ['first', 'second']],
    ['always', 'partial', ['second', 'first']],
    ['never', 'hit', ['first', 'second']],
  ])('with slices: %s gives what one copy shows (%s), as %j refresh in turn', (slices, status, order) =>
    withReplicatedLog(slices, async (log) => {
      await log.check();
      // Into a slice, to an edge, to another slice, and away.
      for (const at of [TUESDAY, END - MINUTE, SUNDAY, undefined]) {
        await (at === undefined ? log.remove() : log.put(at));
        for (const node of order) {
          await log.refresh(node);
          expect(await log.check()).toEqual({
            statuses: expect.arrayContaining([status]),
            differ: node === order[0],
          });
        }
      }
    }),
  );

  it(
    'gives a state that a copy of each shard had, while documents and indices change',
    async () => {
      const engine = { admin: first, settings: { upstream: first.url } };
      expect((await compareWhileWriting('replicas', engine)).wrong).toEqual([]);
    },
    TIME_LIMIT_MS,
  );

  it('goes on from its slices when a node leaves with a copy that was ahead', () =>
    withReplicatedLog('always', async (log) => {
      await log.put(TUESDAY);
      await log.refresh('second');
      await log.check();
      await second.stop();
      await first.request('GET', '/_cluster/health?wait_for_nodes=1&wait_for_status=yellow&timeout=100s');
      await log.put(SUNDAY);
      await log.refresh('first');
      expect((await log.check(['first'])).statuses).toContain('partial');
    }));
});
