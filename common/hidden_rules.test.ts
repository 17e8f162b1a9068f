import fc from 'fast-check';
import { compileRules } from '../server/pipeline/planning/rule_choice';
import { DEFAULT_RULES } from './default_rules';
import { hidingOf } from './hidden_rules';

const isHidden = (earlier, later) =>
  hidingOf({ id: 'later', match: later }, [{ id: 'earlier', match: earlier }]) !== undefined;

it.each([
  [true, undefined, { index: 'logs' }],
  [true, { index: 'logs-*' }, { index: 'logs-app-*,logs-web', app: 'lens' }],
  [true, { index: '*' }, undefined],
  [true, { index: ['*', '-billing*'] }, { index: 'logs' }],
  [true, { space: 'ops' }, { tenant: 'ops' }],
  [true, { window: { min: '1d' } }, { window: { min: '7d', max: '30d' } }],
  [false, { index: 'logs-app-*' }, { index: 'logs-*' }],
  [false, { index: ['logs-*', '-logs-audit'] }, { index: 'logs-*' }],
  [false, { app: '*' }, undefined],
  [false, { role: '-admin' }, { role: 'analyst' }],
  [false, { kind: 'documents' }, undefined],
  [false, { window: { max: '1d' } }, { window: { min: '1h' } }],
  [false, undefined, { path: '/_cat/*' }],
])('says %s for %j before %j', (expected, earlier, later) => {
  expect(isHidden(earlier, later)).toBe(expected);
});

it('finds that two default rules together hide whatever follows them', () => {
  expect(hidingOf({ id: 'mine', match: { index: 'logs' } }, DEFAULT_RULES)).toEqual({
    by: ['documents', 'aggregations'],
    entirely: true,
  });
});

it('finds nothing wrong with the default rules', () => {
  expect(DEFAULT_RULES.filter((rule, i) => hidingOf(rule, DEFAULT_RULES.slice(0, i)))).toEqual([]);
});

it('takes no account of disabled rules', () => {
  expect(hidingOf({ id: 'b' }, [{ id: 'a', enabled: false }])).toBeUndefined();
  expect(hidingOf({ id: 'b', enabled: false }, [{ id: 'a' }])).toBeUndefined();
});

it('warns of a never rule that loses its own index to an earlier rule', () => {
  const never = { id: 'audit', match: { index: 'logs-audit' }, cache: 'never' };
  expect(hidingOf(never, [{ id: 'logs', match: { index: 'logs-*' } }])).toEqual({
    by: ['logs'],
    entirely: false,
  });
});

it('never calls a rule unused that the cache would choose', () => {
  const some = (...values) => fc.option(fc.constantFrom(...values), { nil: undefined, freq: 2 });
  const patterns = some('*', 'a*', 'ab', '*b', ['a*', '-ab'], ['-b'], ['ab', 'b'], ['-a*']);
  const rule = fc.record({
    cache: some('never'),
    ttl: some('exact'),
    match: fc.record({
      index: patterns,
      role: patterns,
      app: patterns,
      kind: some('documents', 'aggregations'),
    }),
  });
  const subjects = [['a'], ['ab'], ['b'], ['a*'], ['*'], ['ab', 'c'], ['a', 'ab']].flatMap((targets) =>
    [[], ['ab'], ['a', 'b'], ['a', 'ab']].flatMap((roles) =>
      [undefined, 'a', 'ab', 'b'].flatMap((app) =>
        ['documents', 'aggregations'].map((kind) => ({
          search: { origin: { app } },
          caller: { roles },
          traits: { kind, targets, reach: targets },
        })),
      ),
    ),
  );
  let accused = 0;
  fc.assert(
    fc.property(rule, rule, rule, (first, second, third) => {
      const before = [
        { id: '1', ...first },
        { id: '2', ...second },
      ];
      const last = { id: '3', ...third };
      if (!hidingOf(last, before)?.entirely) return;
      accused++;
      const choose = compileRules([...before, last]);
      expect(subjects.filter((subject) => choose(subject) === last)).toEqual([]);
    }),
    { seed: 11, numRuns: 4000 },
  );
  expect(accused).toBeGreaterThan(200);
});
