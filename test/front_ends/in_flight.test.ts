import { openSearch } from '../support/engines';
import { until } from '../support/until';
import { FRONT_ENDS } from './front_ends';
import { createIndex, holding, shown, startRig, tampering } from './rig';

let index;
beforeAll(async () => {
  index = await createIndex(openSearch);
});
afterAll(() => openSearch.request('DELETE', `/${index}`));

const settings = { memory: { inFlight: '1mb' } };
const OVER = { status: 'bypass', reason: 'in_flight_limit' };
const termsOf = (count, prefix = 'team') => Array.from({ length: count }, (_, n) => `${prefix}-${n}`);
/** About 30 bytes a bucket. */
const bucketsOf = (count) => termsOf(count).map((key) => ({ key, doc_count: 1 }));
const answering = (buckets) => tampering(() => ({ aggregations: { panel: { buckets } } }));
const withTerms = (rig, count, prefix?) =>
  rig.panel({ filter: [{ terms: { team: ['red', ...termsOf(count, prefix)] } }] });

describe.each(FRONT_ENDS)('$name', (frontEnd) => {
  it('gives an answer that does not fit whole, from one search, and says why it is not cached', async () => {
    const rig = await startRig(frontEnd, { index, settings });
    const buckets = bucketsOf(60_000);
    rig.searchFault = answering(buckets);
    for (const searches of [1, 2]) {
      const { answer, ...report } = await rig.search();
      expect(report).toMatchObject(OVER);
      expect(JSON.stringify(answer.aggregations.panel.buckets) === JSON.stringify(buckets)).toBe(true);
      expect(rig.searches).toHaveLength(searches);
    }
    const metrics = await rig.api('GET', 'metrics');
    expect(metrics.text ?? metrics.body).toContain('bypasses_total{reason="in_flight_limit"} 2\n');
    expect(rig.logs.filter((line) => line.includes('memory.inFlight (1mb)'))).toHaveLength(1);
  });

  it('answers all who waited for such an answer', async () => {
    const rig = await startRig(frontEnd, { index, settings });
    const gate = holding();
    const large = answering(bucketsOf(60_000));
    rig.searchFault = (request, forward) => large(request, () => gate(request, forward));
    const searches = [rig.search(), rig.search(), rig.search()];
    await until(() => rig.searches.length > 0);
    await rig.settled();
    gate.open();
    const lengths = (await Promise.all(searches)).map(
      ({ answer }) => answer.aggregations.panel.buckets.length,
    );
    expect([lengths, rig.searches.length]).toEqual([[60_000, 60_000, 60_000], 3]);
  });

  it('has its room back after each search', async () => {
    const rig = await startRig(frontEnd, { index, settings });
    rig.searchFault = answering(bucketsOf(15_000));
    for (const count of [1, 2, 3, 4])
      expect(await rig.statusesOf(withTerms(rig, count), withTerms(rig, count))).toEqual(['miss', 'hit']);
  });

  it('passes a large query on while another takes the room, and still caches small ones', async () => {
    const rig = await startRig(frontEnd, { index, settings });
    const [first, second] = ['a', 'b'].map((prefix) => withTerms(rig, 6000, prefix));
    const gate = (rig.searchFault = holding());
    const held = rig.search(first);
    await until(() => rig.searches.length > 0);
    rig.searchFault = undefined;

    const passed = await rig.search(second);
    expect(passed).toMatchObject(OVER);
    expect(shown(passed.answer)).toEqual(await rig.direct(second));
    expect(await rig.statusesOf(rig.panel(), rig.panel())).toEqual(['miss', 'hit']);

    gate.open();
    expect((await held).status).toBe('miss');
    expect(await rig.statusesOf(second, second)).toEqual(['miss', 'hit']);
  });
});
