import { DAY, HOUR, MINUTE } from '../../common/duration';
import { startRelay } from '../../scripts/engines/relay';
import { manualClock } from '../support/clock';
import { credentialsOf, elasticsearch, openSearch, PASSWORD, uniqueName } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';
import { until } from '../support/until';
import { BYTES, END, overTime, panel, piecesIn, steadyLog } from './logs';
import { createIndex, differenceOf, iso } from './rig';

const AGGS = { t: overTime({}, BYTES) };
/** Where the first index ends and the second begins. Both lie on seams. */
const SEAM = Date.parse('2024-05-10T00:00Z');
const EDGES_MS = HOUR + 1;

const stops = [];
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

/** Two indices behind a write alias, and a proxy with no settings but its accounts, whose searches are watched. */
const worldOn = async (engine, settings, { hidesSeqNosOf = undefined } = {}) => {
  const alias = uniqueName('lasting');
  const names = [1, 2, 3].map((number) => `${alias}-${number}`);
  const write = (index: string, documents: object[]) =>
    engine.request(
      'POST',
      `/${index}/_bulk?refresh=true`,
      documents.flatMap((each) => [{ index: {} }, each]),
    );
  for (const [i, index] of names.slice(0, 2).entries()) {
    await createIndex(engine, index, { shards: 1 });
    await engine.request('PUT', `/${index}/_alias/${alias}`, { is_write_index: i === 1 });
    await write(
      index,
      steadyLog().filter(({ time }) => Number(time >= iso(SEAM)) === i),
    );
  }

  const [searches, probes] = [[], []];
  const relay = await startRelay(engine.url, async (request, forward) => {
    const sent = request.body.toString();
    if (sent.includes('"pieces"')) searches.push(JSON.parse(sent));
    const reply = await forward();
    if (request.url.startsWith('/_msearch')) probes.push({ sent, reply: JSON.parse(reply.body.toString()) });
    if (hidesSeqNosOf === undefined || !request.url.includes('metadata/')) return reply;
    const state = JSON.parse(reply.body.toString());
    state.metadata.indices[names[hidesSeqNosOf]].settings.index.disable_sequence_numbers = 'true';
    return { ...reply, body: Buffer.from(JSON.stringify(state)) };
  });
  const clock = manualClock(END);
  const proxy = await startTestProxy({ upstream: relay.url, slices: { verify: 0 }, ...settings }, { clock });
  stops.push(async () => {
    await proxy.close().finally(relay.stop);
    await engine.request('DELETE', `/${names}?ignore_unavailable=true`);
  });

  const isSecured = settings.probeAuth !== undefined;
  const admin = proxy.admin(isSecured ? credentialsOf('admin') : {});
  let looks = 0;
  /** Six minutes after the last, by one of two colleagues. Gives the status and the time that was fetched. */
  const look = async () => {
    clock.advance(6 * MINUTE);
    searches.length = 0;
    const [path, body] = [`/${alias}/_search`, panel(AGGS, { to: END + ++looks })];
    const reply = await proxy
      .client(isSecured ? credentialsOf(looks % 2 ? 'twin_a' : 'twin_b') : {})
      .send('POST', path, body);
    expect(
      differenceOf(reply.body, await engine.request('POST', `${path}?request_cache=false`, body)),
    ).toBeUndefined();
    const fetchedMs = searches.flatMap(piecesIn).reduce((sum, [from, to]) => sum + to - from, 0);
    await until(
      async () => (
        await clock.pass(100),
        (await admin.request('GET', '/stats')).details.background.pending === 0
      ),
    );
    return { status: statusOf(reply), fetchedMs };
  };
  return { alias, names, write, look, probes, clock, engine };
};

/** The direct search of so few documents is too fast for `auto`. */
const ALWAYS = { rules: [{ id: 'all', slices: 'always' }] };
const FIRST_INDEX_MS = SEAM - (END - 7 * DAY);

describe.each([
  ['OpenSearch', openSearch, ALWAYS],
  [
    'Elasticsearch, between colleagues',
    elasticsearch,
    { ...ALWAYS, probeAuth: { username: 'monitor', password: PASSWORD } },
  ],
])('slices on %s', (_name, engine, settings) => {
  const mapping = (body: object) => (world) => engine.request('PUT', `/${world.names[0]}/_mapping`, body);
  const setting = (body: object) => (world) => engine.request('PUT', `/${world.names[0]}/_settings`, body);
  const rollOver = async ({ alias, names, write }) => {
    await createIndex(engine, names[2], { shards: 1 });
    const add = (index: string, isWritten: boolean) => ({ add: { index, alias, is_write_index: isWritten } });
    await engine.request('POST', '/_aliases', { actions: [add(names[1], false), add(names[2], true)] });
    await write(alias, [{ time: iso(END - MINUTE), bytes: 5 }]);
  };

  it('are fetched again only where a change touches them', async () => {
    const world = await worldOn(engine, settings);
    const { alias, names } = world;
    const filter = { term: { team: 'red' } };
    const changes = [
      ['a weekend', () => world.clock.advance(3 * DAY), 0],
      ['a new field', mapping({ properties: { added: { type: 'keyword' } } }), 0],
      ['unrelated settings', setting({ 'blocks.write': true, priority: 5 }), 0],
      ['a rollover', rollOver, 0],
      [
        'a change to a field of the search',
        mapping({ properties: { bytes: { type: 'long', ignore_malformed: true } } }),
        FIRST_INDEX_MS,
      ],
      [
        'an alias filter',
        () => engine.request('PUT', `/${names[0]}/_alias/${alias}`, { filter }),
        FIRST_INDEX_MS,
      ],
      ['deletion by retention', () => engine.request('DELETE', `/${names[0]}`), FIRST_INDEX_MS],
    ];
    expect((await world.look()).status).toBe('miss');
    for (const [name, change, touchedMs] of changes) {
      await change(world);
      const { status, fetchedMs } = await world.look();
      // To the slice, since one that held no document of that index is not fetched.
      const slices = Math.round((fetchedMs - EDGES_MS) / (3 * HOUR));
      expect({ name, status, slices }).toEqual({
        name,
        status: 'partial',
        slices: Math.floor(touchedMs / (3 * HOUR)),
      });
    }
  });

  it('outlast on an index without sequence numbers until it is written, and never ask it for them', async () => {
    const { names, look, write, probes } = await worldOn(engine, settings, { hidesSeqNosOf: 0 });
    // It takes two looks to learn that a shard is at rest.
    await look();
    await look();
    await write(names[1], [{ time: iso(END - MINUTE), bytes: 1 }]);
    expect(await look()).toEqual({ status: 'partial', fetchedMs: EDGES_MS });
    const [{ _id: id }] = (await engine.request('POST', `/${names[0]}/_search`, { sort: { time: 'desc' } }))
      .hits.hits;
    await engine.request('POST', `/${names[0]}/_update/${id}?refresh=true`, { doc: { bytes: 77_777 } });
    expect(await look()).toEqual({ status: 'miss', fetchedMs: 0 });
    expect((await look()).fetchedMs).toBeGreaterThan(FIRST_INDEX_MS);
    expect(await look()).toEqual({ status: 'partial', fetchedMs: EDGES_MS });

    const withNumbers = probes.flatMap(({ sent, reply }) =>
      sent
        .split('\n')
        .filter((_, i) => i % 2)
        .flatMap((line, i) => (line.includes('"stats"') ? { line, shards: reply.responses[i]._shards } : [])),
    );
    expect(withNumbers.length).toBeGreaterThan(0);
    for (const { line, shards } of withNumbers) {
      expect(line).not.toContain(names[0]);
      expect(shards).toMatchObject({ total: 2, skipped: 1 });
    }
  });
});
