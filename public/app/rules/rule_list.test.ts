import { compareRules, idForCopy, mergeRules } from './rule_list';

const named = (...ids: string[]) => ids.map((id) => ({ id }));

it('names a copy so that it is unique and within the limit', () => {
  expect(idForCopy('a', named('a', 'a-copy'))).toBe('a-copy-2');
  expect(idForCopy('a'.repeat(100), []).length).toBeLessThanOrEqual(100);
});

it('adds new rules first and updates known ones in place', () => {
  expect(mergeRules(named('a', 'b'), [{ id: 'b', ttl: '5m' }, { id: 'c' }])).toEqual([
    { id: 'c' },
    { id: 'a' },
    { id: 'b', ttl: '5m' },
  ]);
});

it('tells what an import would do to each rule', () => {
  const current = [{ id: 'a', ttl: '1m' }, ...named('b', 'c', 'd', 'e')];
  const next = [{ id: 'new' }, { ttl: '1m', id: 'a' }, { id: 'b', ttl: '5m' }, ...named('e', 'd')];
  expect(compareRules(current, next).map(({ rule, change }) => `${rule.id} ${change}`)).toEqual([
    'new added',
    'a unchanged',
    'b changed',
    'e moved',
    'd moved',
    'c removed',
  ]);
});
