import { seededRandom } from '../../../test/support/random';
import { routesTo } from './routes';
import { copiesOf } from './shards';

const shardOn = (index, number, nodes) => ({
  id: `${index}/${number}`,
  index,
  number,
  copies: [...new Set(nodes)].map((node) => ({ node })),
});

describe('the routes of a probe', () => {
  it('name no node for shards with one copy, and hold at most 40 indices', () => {
    const shards = Array.from({ length: 41 }, (_, i) => shardOn(`logs-${i}`, 0, [`node-${i % 3}`]));
    const routes = routesTo(copiesOf([...shards, shardOn('logs-0', 1, ['node-0'])]));
    expect(routes.map(({ preference, copies }) => [preference, copies.length])).toEqual([
      ['_shards:0', 40],
      ['_shards:0', 1],
      ['_shards:1', 1],
    ]);
  });

  it.each([1, 2, 3])('reach each copy once, with far fewer searches than nodes (seed %d)', (seed) => {
    const random = seededRandom(seed);
    const anyNodes = () => random.several(1, 3, () => `node-${random.between(1, 30)}`);
    const copies = copiesOf(Array.from({ length: 60 }, (_, i) => shardOn(`logs-${i}`, 0, anyNodes())));
    const routes = routesTo(copies);
    const reached = routes.flatMap(({ preference, copies: asked }) => {
      const preferred = preference.split('_prefer_nodes:')[1]?.split(',') ?? [];
      return asked.map(({ shard }) => {
        const nodes = shard.copies.map(({ node }) => node);
        const first = nodes.filter((node) => preferred.includes(node));
        return `${shard.id} ${first.length > 0 ? first : nodes}`;
      });
    });
    expect(reached.sort()).toEqual(copies.map(({ shard, node }) => `${shard.id} ${node}`).sort());
    expect(routes.length).toBeLessThan(10);
  });
});
