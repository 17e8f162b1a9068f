import { MINUTE } from '../../common/duration';
import { BYTES, END, logsOn, overTime, panel, steadyLog, TUESDAY } from './logs';
import { ENGINES } from './rig';

const AGGS = [BYTES, { hosts: { terms: { field: 'host' } } }, { t: overTime({}, BYTES) }, undefined];

describe.each(ENGINES)('panels that are topped up together on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  /** Builds four panels. `refresh` meets a late write, demands equal answers, and gives the number of searches. */
  const dashboard = async ({
    filterOf = (_panel: number) => [],
    callerOf = (_panel: number) => 'caller',
  } = {}) => {
    const { rig, put } = await logWith(steadyLog(), { shards: 1 });
    let to = END;
    const refresh = async () => {
      await put('late', TUESDAY, { bytes: (to += MINUTE) % 997 });
      const options = { params: { typed_keys: true }, fingerprint: await rig.fingerprint() };
      rig.searches.length = 0;
      await Promise.all(
        AGGS.map((aggs, i) =>
          rig.expectEqual(panel(aggs, { to, filter: filterOf(i) }), { ...options, callerId: callerOf(i) }),
        ),
      );
      return rig.searches.length;
    };
    await refresh();
    return { rig, refresh };
  };

  it.each([
    ['one search', {}, 1],
    ['none across filters', { filterOf: (i) => [{ term: { team: i % 2 ? 'red' : 'blue' } }] }, 2],
    ['none across users', { callerOf: (i) => `user ${i % 2}` }, 2],
  ])('share %s', async (_title, options, searches) => {
    expect(await (await dashboard(options)).refresh()).toBe(searches);
  });

  it('are each sent alone once a search that they shared has failed', async () => {
    const { rig, refresh } = await dashboard();
    rig.intercept = (run, { body }) =>
      body.aggs.pieces ? run() : Promise.reject(new Error('too many buckets'));
    expect([await refresh(), await refresh()]).toEqual([5, 4]);
  });
});
