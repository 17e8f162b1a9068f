/** Generated charts through the proxy, beside late changes, against the engine's own results. */

import { DAY } from '../../common/duration';
import { credentialsOf } from '../../scripts/engines/accounts';
import { createClient } from '../../scripts/engines/client';
import { startTestProxy, statusOf } from '../support/proxy';
import { seededRandom } from '../support/random';
import { ADMIN, engine, uniqueName } from './engine';
import { END, PROPERTIES, randomChart, randomDocument } from './random_chart';
import { differenceOf } from './same_result';

const COMPARISONS = Number(process.env.ESQL_COMPARISONS ?? 500);
const SEED = Number(process.env.ESQL_SEED ?? 1);
const PER_WORLD = 250;
const DOCUMENTS = 1500;
const LOOKS = 6;

const WORLDS = Array.from({ length: Math.ceil(COMPARISONS / PER_WORLD) }, (_, i) => SEED * 1000 + i);
const totals: Record<string, number> = {};
const count = (name: string, more = 1) => void (totals[name] = (totals[name] ?? 0) + more);

afterAll(() => void process.stderr.write(`${JSON.stringify(totals)}\n`));

it.each(WORLDS)(
  'answers as the engine does in world %d',
  async (seed) => {
    const random = seededRandom(seed);
    const stem = uniqueName('charts');
    const indices = [`${stem}-1`, `${stem}-2`];
    const write = (lines: object[]) => engine.request('POST', '/_bulk?refresh', lines);
    const placeOf = (id: number) => ({ _index: indices[id % 2], _id: String(id) });
    const put = (id: number) => [{ index: placeOf(id) }, randomDocument(random)];
    for (const [i, index] of indices.entries()) {
      // One index lacks a field.
      const properties = { ...PROPERTIES, price: i === 0 ? undefined : PROPERTIES.price };
      const settings = {
        number_of_shards: random.between(1, 2),
        number_of_replicas: 0,
        refresh_interval: -1,
      };
      await engine.request('PUT', `/${index}`, { settings, mappings: { dynamic: false, properties } });
    }
    await write(Array.from({ length: DOCUMENTS }, (_, id) => put(id)).flat());
    const proxy = await startTestProxy({
      upstream: engine.url,
      probeAuth: { username: 'admin', password: 'test-password' },
      slices: { verify: 0.1 },
      rules: [{ id: 'all', ttl: 'exact', slices: 'always' }],
    });

    let [merged, asked] = [0, 0];
    try {
      while (merged < Math.min(PER_WORLD, COMPARISONS)) {
        const chart = randomChart(random, `${stem}-*`);
        const user = credentialsOf(random.pick(['admin', 'admin', 'red_only']));
        const isAsync = random.chance(0.3);
        const send = (url: string, body: object) =>
          createClient(url, user).send('POST', `/_query${isAsync ? '/async' : ''}${chart.params}`, {
            ...body,
            wait_for_completion_timeout: isAsync ? '1m' : undefined,
          });
        let end = END - random.between(-chart.length / 4, 2 * DAY);
        for (let look = 0; look < LOOKS; look++) {
          end += random.between(1, chart.length / random.pick([15, 100]));
          if (random.chance(0.2)) {
            const change = (id: number) => (random.chance(0.3) ? [{ delete: placeOf(id) }] : put(id));
            await write(random.several(1, 4, () => change(random.between(0, DOCUMENTS * 1.2))).flat());
          }
          const body = chart.bodyAt(end);
          const [ours, direct] = await Promise.all([send(proxy.url, body), send(engine.url, body)]);
          const context = JSON.stringify([seed, statusOf(ours), chart.params, body]);
          expect([context, ours.status]).toEqual([context, direct.status]);
          if (direct.status !== 200) {
            count('refused by the engine');
            break;
          }
          const mayBeCut = direct.body.values.length === (chart.limit ?? 1000) && chart.limit !== 0;
          const uncut = mayBeCut ? await send(engine.url, chart.bodyAt(end, 10_000)) : direct;
          const difference = differenceOf(ours.text, direct.text, uncut.text, chart.sortedBy);
          expect([context, difference, ours.headers.warning]).toEqual([
            context,
            undefined,
            direct.headers.warning,
          ]);
          count(statusOf(ours));
          merged += Number(statusOf(ours) === 'partial');
          asked += Number(look > 0);
        }
        // Otherwise a slicer that declines everything would never fail.
        if (asked > 60) expect(merged / asked).toBeGreaterThan(0.6);
      }
      const { details } = await proxy.admin(ADMIN).request('GET', '/stats');
      for (const [reason, times] of Object.entries(details.declines)) if (times) count(reason, times);
      count('verified', details.verification.compared);
      expect([details.verification.mismatches, proxy.logs.filter((line) => /warn|error/.test(line))]).toEqual(
        [0, []],
      );
    } finally {
      await proxy.close();
      await engine.request('DELETE', `/${indices.join()}`);
    }
  },
  20 * 60_000,
);
