import { MINUTE, SECOND } from '../../common/duration';
import { Changes } from '../../server/proxy/changes';
import { countBy, startNode } from '../admin/cache_node';
import { manualClock } from '../support/clock';
import { startMemcached } from '../support/memcached';

it('leaves entries in memcached alone through ten minutes of writes through ten proxies', async () => {
  const server = await startMemcached();
  const clock = manualClock();
  const settings = {
    memcached: { servers: [server.address], secret: 's'.repeat(32), timeout: '10s' },
    rules: [{ id: 'all', ttl: '1h' }],
  };
  const start = (name: string) => startNode({ settings, clock, kind: 'proxy', name });
  const search = (node) =>
    Promise.all(
      ['host', 'status'].map(async (field) => (await node.search({ body: countBy(field) })).status),
    );
  try {
    const fetcher = await start('fetcher');
    expect(await search(fetcher)).toEqual(['miss', 'miss']);
    await fetcher.cache.close();

    const proxies = await Promise.all(Array.from({ length: 10 }, (_, at) => start(String(at))));
    const writers = proxies.map(({ cache }) => new Changes(cache, 'main', clock));
    for (let second = 0; second < (10 * MINUTE) / SECOND; second++) {
      for (const [at, writer] of writers.entries()) {
        const refreshed = second % 10 === at ? async () => ['other'] : undefined;
        await writer.passed({ kind: 'write', index: 'other', refreshed }, 201);
        // What its timer does once a second.
        await writer.settle();
      }
      clock.advance(SECOND);
    }
    expect(await search(proxies[0])).toEqual(['hit', 'hit']);
    expect(await search(await start('late'))).toEqual(['hit', 'hit']);
  } finally {
    await server.stop();
  }
}, 120_000);
