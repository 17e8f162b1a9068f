import { DEFAULT_RULES } from '../../../common/default_rules';
import { HOUR } from '../../../common/duration';
import { dslQuery } from '../../../test/support/panels';
import { traitsOf } from '../../query/traits';
import { compileRules } from './rule_choice';

const choose = (
  rules,
  { index = 'logs', body = { size: 0 }, language = 'dsl', caller = {}, window, resolved, ...search } = {},
) => {
  const query = { ...dslQuery(body, {}, index), language };
  return compileRules(rules)({
    search: { query, strategy: 'ese', ...search },
    caller: { roles: [], ...caller },
    traits: traitsOf(query),
    window,
    resolved,
  })?.id;
};
const matches = (rule, subject?) => choose([{ id: 'it', ...rule }], subject) === 'it';

it('takes the first enabled rule that matches', () => {
  expect(
    choose([
      { id: 'off', enabled: false },
      { id: 'other', match: { index: 'x' } },
      { id: 'first' },
      { id: 'second' },
    ]),
  ).toBe('first');
});

it.each([
  [{ strategy: ['es', 'ese'] }, {}, { strategy: 'sql' }],
  [{ kind: 'documents' }, { body: {} }, {}],
  [{ app: 'dash*' }, { origin: { app: 'dashboards' } }, {}],
  [{ app: '-discover' }, {}, { origin: { app: 'discover' } }],
  [
    { dashboard: 'Sales, by day' },
    { origin: { dashboard: { id: '1', title: 'Sales, by day' } } },
    { origin: { dashboard: { id: '1' } } },
  ],
  [{ space: 'ops' }, { caller: { space: 'ops' } }, { caller: { space: 'default' } }],
  [{ tenant: 'ops' }, { caller: { space: 'ops' } }, {}],
  [{ user: '*' }, { caller: { user: 'a' } }, {}],
  [
    { role: ['*', '-auditor'] },
    { caller: { roles: ['viewer'] } },
    { caller: { roles: ['viewer', 'auditor'] } },
  ],
  [{ window: { min: '1h' } }, { window: { from: 0, to: HOUR - 1 } }, {}],
  [{ window: { max: '1h' } }, { window: { from: 0, to: HOUR } }, { window: { from: 0, to: 2 * HOUR } }],
  [
    { method: 'GET', path: '*/_mapping' },
    { language: 'opaque', http: { method: 'GET', path: '/a/_mapping' } },
    { http: { method: 'PUT', path: '/a/_mapping' } },
  ],
  [{}, {}, { language: 'opaque' }],
])('applies the condition %j', (match, inside, outside) => {
  expect([matches({ match }, inside), matches({ match }, outside)]).toEqual([true, false]);
});

it.each([
  // index searched, never, exact, 5m
  ['billing-1', true, true, true],
  ['billing-2026-*', true, true, true],
  ['billing-1,logs', true, true, false],
  ['bill*', true, false, false],
  ['*-prod', true, false, false],
  ['', true, false, false],
  ['far:billing-1', true, false, false],
  ['<billing-{now/d}>', true, true, true],
  ['logs-*', false, false, false],
])('matches billing-* against "%s"', (index, ...expected) => {
  const match = { index: 'billing-*' };
  expect(
    [{ cache: 'never' }, { ttl: 'exact' }, { ttl: '5m' }].map((rule) =>
      matches({ match, ...rule }, { index }),
    ),
  ).toEqual(expected);
});

it('lets never see behind aliases and into lookups', () => {
  const never = { match: { index: 'billing-*' }, cache: 'never' };
  expect(matches(never, { index: 'money', resolved: ['money', 'billing-1'] })).toBe(true);
  expect(
    matches(never, { body: { query: { terms: { id: { index: 'billing-1', id: '1', path: 'p' } } } } }),
  ).toBe(true);
});

it.each([
  ['discover', { origin: { app: 'discover' } }],
  ['documents', { body: { size: 10 } }],
  ['dot-indices', { index: 'logs,.alerts-*' }],
  ['aggregations', { index: '.ds-logs-2026.03.04-000001' }],
  ['aggregations', { index: '*' }],
])('by default chooses %s for %j', (id, subject) => {
  expect(choose(DEFAULT_RULES, subject)).toBe(id);
});

describe('a never rule', () => {
  const billing = { index: 'billing-2026' };

  it.each([
    [{ index: 'Billing-*' }, billing],
    [{ index: 'billing-*' }, { index: 'Billing-Alias' }],
    [{ index: 'billing-*' }, { index: 'logs', resolved: ['logs', 'BILLING-all'] }],
    [{ index: '‘billing-*’' }, billing],
    [{ index: ['“audit-*', 'billing-*”'] }, billing],
    [{ index: '"billing-*"' }, billing],
    [{ index: 'billing–*' }, billing],
    [{ index: 'billing-\u200b*\u0000' }, billing],
    [{ index: 'ｂilling-*.' }, billing],
    [{ index: 'audit-* billing-*' }, billing],
    [{ index: 'audit-*; billing-*' }, billing],
    [{ index: '‘-logs’' }, billing],
    [{ user: 'Ann' }, { caller: { user: 'ann' } }],
    [{ user: 'bob, ann' }, { caller: { user: 'ann' } }],
    [{ user: 'jose\u0301' }, { caller: { user: 'José' } }],
    [{ role: '‘auditor’' }, { caller: { roles: ['Auditor'] } }],
    [{ role: 'finance.' }, { caller: { roles: ['finance'] } }],
    [{ user: 'Ann \t Lee' }, { caller: { user: 'Ann Lee' } }],
    [{ app: 'Discover' }, { origin: { app: 'discover' } }],
    [{ dashboard: "ann's sales - eu" }, { origin: { dashboard: { id: '1', title: 'Ann’s Sales – EU' } } }],
  ])('matches %j as it was meant, which a rule that allows reuse does not', (match, subject) => {
    expect(matches({ match, cache: 'never' }, subject)).toBe(true);
    expect(matches({ match, ttl: '1h' }, subject)).toBe(false);
  });

  it('loses nothing that it matches as written', () => {
    expect(matches({ match: { index: ['billing-*', '-Billing-2026'] }, cache: 'never' }, billing)).toBe(true);
  });

  it.each([
    [{ index: '‘billing-*’' }, { index: 'logs' }],
    [{ index: ['Billing-*', '-Billing-2026'] }, billing],
    [{ index: '‘’' }, billing],
    [{ role: 'CN=*,OU=finance' }, { caller: { roles: ['CN=ann,OU=sales'] } }],
    [{ dashboard: 'Sales, *' }, { origin: { dashboard: { id: '1', title: 'Logs' } } }],
  ])('does not stretch %j to %j', (match, subject) => {
    expect(matches({ match, cache: 'never' }, subject)).toBe(false);
  });
});
