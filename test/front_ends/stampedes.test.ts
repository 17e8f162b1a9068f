import { openSearch } from '../support/engines';
import { FRONT_ENDS } from './front_ends';
import { until } from '../support/until';
import { createIndex, holding, replyOf, shown, startRig } from './rig';

let index;
beforeAll(async () => {
  index = await createIndex(openSearch);
});
afterAll(() => openSearch.request('DELETE', `/${index}`));

describe.each(FRONT_ENDS)('$name', (frontEnd) => {
  /** Holds the cluster back, and has `count` callers wait for one panel. */
  const crowd = async (count) => {
    const rig = await startRig(frontEnd, { index });
    const gate = holding();
    rig.searchFault = gate;
    let hasId = false;
    const arrive = () => {
      const controller = new AbortController();
      const result = rig.search(rig.panel(), { signal: controller.signal, onId: () => (hasId = true) });
      result.catch(() => undefined);
      return { result, leave: () => controller.abort() };
    };
    const first = arrive();
    await until(() => rig.searches.length === 1);
    // The harder case is a first caller who has an id to poll by now.
    if (frontEnd.givesIds) await until(() => hasId);
    const others = Array.from({ length: count - 1 }, arrive);
    await rig.settled();
    return { rig, gate, first, others };
  };

  const answersOf = async (callers) =>
    (await Promise.all(callers.map(({ result }) => result))).map(({ answer }) => shown(answer));

  it('makes one search for 100 concurrent misses', async () => {
    const { rig, gate, first, others } = await crowd(100);
    gate.open();
    expect(await answersOf([first, ...others])).toEqual(Array(100).fill(await rig.direct()));
    expect(rig.searches).toHaveLength(1);
  });

  it('harms nobody when the first caller leaves', async () => {
    const { rig, gate, first, others } = await crowd(3);
    first.leave();
    await rig.settled();
    gate.open();
    expect(await answersOf(others)).toEqual(Array(2).fill(await rig.direct()));
    expect(rig.searches).toHaveLength(1);
  });

  it('cancels the search when the last caller leaves, and serves the next', async () => {
    const { rig, gate, first, others } = await crowd(3);
    for (const caller of [first, ...others]) caller.leave();
    await until(() => rig.searches.every(({ signal }) => signal.aborted));
    gate.open();
    expect(await rig.search()).toMatchObject({ status: 'miss', answer: await rig.direct() });
  });

  it("does not hand one caller's error to those who waited", async () => {
    const rig = await startRig(frontEnd, { index });
    const gate = holding();
    rig.searchFault = (request) =>
      gate(request, () => replyOf(429, { error: { type: 'rejected' }, status: 429 }));
    const first = rig.search().catch((error) => error);
    await until(() => rig.searches.length === 1);
    rig.searchFault = undefined;
    const second = rig.search();
    await rig.settled();
    gate.open();
    expect(await first).toMatchObject({ statusCode: 429 });
    expect(shown((await second).answer)).toEqual(await rig.direct());
  });
});
