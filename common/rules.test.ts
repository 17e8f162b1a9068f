import fc from 'fast-check';
import { DEFAULT_RULES } from './default_rules';
import { parseRules } from './rules';
import { InvalidInput } from './schema';

const modifier = (fields: object) => [{ id: 'a', modifiers: [{ key: 'size', ...fields }] }];

describe('parseRules', () => {
  it('gives rules back as they were written', () => {
    expect(parseRules(DEFAULT_RULES, [])).toEqual(DEFAULT_RULES);
    expect(parseRules([{ id: 'a' }])).toEqual([{ id: 'a' }]);
  });

  it.each([
    ['rules: must be a list', { id: 'a' }],
    ['rules[0]: must be a set of keys', [['id']]],
    ['rules[0].id: is required', [{ ttl: '5m' }]],
    ['rules[1].id: is already used', [{ id: 'a' }, { id: 'a' }]],
    ['rules[0].tll: is not a known key', [{ id: 'a', tll: '5m' }]],
    ['rules[0].ttl: must be auto, exact or a duration', [{ id: 'a', ttl: 300 }]],
    ['rules[0].ttl: must be auto, exact or a duration', [{ id: 'a', ttl: '0s' }]],
    ['rules[0].cache: must be one of: auto, always, never', [{ id: 'a', cache: false }]],
    ['rules[0].match.indices: is not a known key', [{ id: 'a', match: { indices: 'x' } }]],
    ['rules[0].match.index: must be a pattern', [{ id: 'a', match: { index: [] } }]],
    ['rules[0].match.index: must name at least one', [{ id: 'a', match: { index: ',' } }]],
    [
      'rules[0].match.window.min: must not be longer',
      [{ id: 'a', match: { window: { min: '2h', max: '1h' } } }],
    ],
    [
      'rules[0].staleIfError: cannot be used with ttl: exact',
      [{ id: 'a', ttl: 'exact', staleIfError: '1m' }],
    ],
    ['rules[0].modifiers[0].action: must be one of', modifier({ action: 'eval' })],
    ['rules[0].modifiers[0].step: is required by round', modifier({ action: 'round' })],
    ['rules[0].modifiers[0].value: is required by set', modifier({ action: 'set' })],
    [
      'rules[0].modifiers[0].scope: ignore changes only the key',
      modifier({ action: 'ignore', scope: 'query' }),
    ],
  ])('says %s', (message, rules) => {
    expect(() => parseRules(rules, [])).toThrow(message);
  });

  it('accepts a registered modifier, and any while they are not known', () => {
    expect(parseRules(modifier({ action: 'mine' }), ['mine'])).toHaveLength(1);
    expect(parseRules(modifier({ action: 'mine' }))).toHaveLength(1);
  });

  it('either accepts any input unchanged or names the fault', () => {
    const key = fc.constantFrom(
      'id',
      'match',
      'index',
      'ttl',
      'window',
      'min',
      'modifiers',
      'key',
      'action',
      'cache',
    );
    const value = fc.anything({
      key,
      values: [fc.constantFrom('5m', 'exact', 'set', '*', '', 0, true, null)],
      maxDepth: 3,
    });
    fc.assert(
      fc.property(fc.dictionary(key, value, { maxKeys: 2, noNullPrototype: true }), (fields) => {
        const rules = [{ id: 'a', ...fields }];
        let result: unknown;
        try {
          result = parseRules(rules, []);
        } catch (error) {
          return (
            error instanceof InvalidInput && error.problems.every(({ field }) => field.startsWith('rules[0]'))
          );
        }
        return JSON.stringify(result).length === JSON.stringify(rules).length;
      }),
      { seed: 3, numRuns: 1500 },
    );
  });
});
