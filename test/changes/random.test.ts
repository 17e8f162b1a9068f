import { isDeepStrictEqual } from 'node:util';
import { openSearch as engine, uniqueName } from '../support/engines';
import { statusOf } from '../support/proxy';
import { seededRandom } from '../support/random';
import { BY_TEAM, contentOf, settingOn } from './setting';

const SEED = Number(process.env.TEST_SEED ?? 1);
const STEPS = Number(process.env.TEST_STEPS ?? 40);
const TEAMS = ['red', 'blue', 'green'];
const SEARCHES = [
  BY_TEAM,
  { size: 20, sort: ['size'], fields: ['*'] },
  { size: 0, query: { term: { team: 'red' } }, aggs: { sizes: { stats: { field: 'size' } } } },
];

const { createIndex, startCache } = settingOn(engine);

it(
  `gives no answer that differs from direct while data and metadata change (seed ${SEED})`,
  async () => {
    const { between, pick } = seededRandom(SEED);
    const random = (limit: number) => between(0, limit - 1);
    const [stem, alias] = [uniqueName('fresh'), uniqueName('fresh')];
    // With no scheduled refresh, what is searchable stands still between steps, so that it can be compared.
    const settings = { number_of_shards: 3, refresh_interval: -1 };
    const indices = [
      await createIndex(`${stem}-a`, { settings, aliases: { [alias]: {} } }),
      await createIndex(`${stem}-b`, { settings }),
    ];
    const targets = [alias, `${stem}-*`, indices[1]];
    const { send, clock } = await startCache();

    let serial = 2;
    const path = () => `/${pick(indices)}/_doc/${random(12)}?refresh=${random(2) === 0}`;
    const write = () => engine.request('PUT', path(), { team: pick(TEAMS), size: (serial += 1) });
    const dataChanges = [
      write,
      write,
      () => engine.send('DELETE', path()),
      () => engine.request('POST', `/${pick(indices)}/_refresh`),
      () => engine.send('GET', `/${pick(indices)}/_doc/${random(12)}`),
    ];
    const metadataChanges = [
      () =>
        engine.request('POST', '/_aliases', {
          actions: [
            { remove: { index: `${stem}-*`, alias } },
            { add: { index: pick(indices), alias, filter: { terms: { team: [pick(TEAMS), pick(TEAMS)] } } } },
          ],
        }),
      () =>
        engine.request('PUT', `/${pick(indices)}/_mapping`, {
          properties: { [`side${random(3)}`]: { type: 'alias', path: pick(['team', 'secret']) } },
        }),
    ];
    const someSearches = () => Array.from({ length: 4 }, () => [pick(targets), pick(SEARCHES)]);

    const counts = { compared: 0, hits: 0, different: [] };
    for (let step = 0; step < STEPS; step += 1) {
      const searches = someSearches();
      const altersMetadata = random(6) === 0;
      const changes = altersMetadata
        ? [pick(metadataChanges)]
        : Array.from({ length: random(3) }, () => pick(dataChanges));
      // These searches race the changes. Whatever they leave in the cache is judged below.
      await Promise.all([
        ...searches.map(([index, body]) => send(index, body)),
        ...changes.map((change) => change()),
      ]);
      if (altersMetadata) clock.skip(10_000);
      await Promise.all(
        [...searches, ...someSearches()].map(async ([index, body]) => {
          const reply = await send(index, body);
          const direct = await engine.send('POST', `/${index}/_search?request_cache=false`, body);
          counts.compared += 1;
          if (statusOf(reply) === 'hit') counts.hits += 1;
          if (!isDeepStrictEqual(contentOf(reply), contentOf(direct)))
            counts.different.push({ step, index, body });
        }),
      );
    }
    expect(counts.different).toEqual([]);
    expect(counts.hits / counts.compared).toBeGreaterThan(0.2);
  },
  STEPS * 15_000,
);
