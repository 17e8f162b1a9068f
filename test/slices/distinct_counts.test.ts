import { HOUR, MINUTE } from '../../common/duration';
import { END, logsOn, panel, steadyLog, TUESDAY } from './logs';
import { ENGINES, iso } from './rig';
import { differenceFromDirect } from './true_answers';

const DISTINCT = { n: { cardinality: { field: 'tags' } } };
const addresses = (first: number, count: number) =>
  Array.from({ length: count }, (_, i) => `10.0.${first + i}`);

describe.each(ENGINES)('distinct counts from slices on %s', (_name, engine) => {
  const logWith = logsOn(engine);

  it('are true where the engine estimates, and follow a late deletion', async () => {
    const documents = steadyLog(END, HOUR)
      .slice(0, 160)
      .map((each, i) => ({ ...each, tags: addresses(50 * i, 120) }));
    const { rig, put, remove } = await logWith(documents);
    const body = panel({
      ...DISTINCT,
      teams: { terms: { field: 'team', order: { n: 'desc' } }, aggs: DISTINCT },
    });
    const counts = async () => {
      const { answer } = await rig.slice(body);
      expect(await differenceFromDirect(rig, body, answer)).toBeUndefined();
      const { n, teams } = answer.value().aggregations;
      return [n.value, ...teams.buckets.map((bucket) => `${bucket.key} ${bucket.n.value}`)];
    };
    await put('late', TUESDAY, { tags: ['new', '10.0.60'] });
    expect(await counts()).toEqual([8071, 'red 8021', 'blue 8020']);
    await remove('late');
    expect(await counts()).toEqual([8070, 'blue 8020', 'red 8020']);
  });

  it('are declined at the first search if a slice has too many values', async () => {
    const { rig } = await logWith(
      [0, 1].map((i) => ({ time: iso(TUESDAY + i * MINUTE), tags: addresses(3000 * i, 3000) })),
    );
    expect((await rig.slice(panel(DISTINCT))).reason).toBe('long_list');
    expect(rig.searches).toHaveLength(1);
  });
});
