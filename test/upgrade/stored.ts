/** What an administrator entered into release 0.1.0, which then wrote the files in `0.1.0/`. */

export const RULES = [
  {
    id: 'billing',
    description: 'Never keep “Rechnungen”: größer als 1 €.\nAsk #finance first.',
    enabled: true,
    match: { index: ['billing-*', '-billing-public', '*-payroll'] },
    cache: 'never',
  },
  {
    id: 'every condition',
    enabled: false,
    match: {
      index: 'logs-*,metrics-*',
      strategy: ['ese', 'search'],
      kind: 'aggregations',
      app: '-discover',
      dashboard: ['Operations*', '“Big” screen', '2026'],
      space: 'default',
      tenant: 'global_tenant',
      user: ['ann', 'no'],
      role: 'viewer',
      window: { min: '15m', max: '7d' },
      method: ['GET', 'post'],
      path: '*/_search',
    },
    cache: 'always',
    ttl: '10m',
    staleWhileRevalidate: '1m',
    staleIfError: '30m',
    slices: 'always',
  },
  {
    id: 'every modifier',
    match: { index: 'web' },
    cache: 'auto',
    ttl: 'auto',
    slices: 'never',
    modifiers: [
      { key: 'query.*range.*', action: 'round', step: '100s', scope: 'query' },
      { key: '?routing', action: 'ignore', scope: 'key' },
      { key: 'highlight', action: 'remove' },
      { key: 'ext.note', action: 'set', value: { text: '${NOT_A_VARIABLE}', list: [1, 2.5, null, true] } },
      { key: '*.terms.host', action: 'sort' },
    ],
  },
  { id: 'documents', match: { kind: 'documents' }, ttl: 'exact', slices: 'auto' },
  { id: 'rest', ttl: '5m' },
];

/** Release 0.1.0 saved these too, though they matched nothing. */
export const MISTYPED_RULES = [
  { id: 'curly', match: { index: '‘secret-*’' }, cache: 'never' },
  { id: 'capitals', match: { index: 'Audit-*' }, cache: 'never' },
  { id: 'variable', match: { index: '${HIDDEN}' }, cache: 'never' },
];

/** Every run-time setting, none at its default. */
export const SETTINGS = {
  caching: false,
  memory: { size: '48mb' },
  admission: {
    policy: 'threshold',
    history: 500,
    costlyUses: 3,
    cheapUses: 7,
    costlyFrom: '250ms',
    minCost: '5ms',
  },
  slices: { verify: 0.25 },
  viewerControl: false,
  requestLog: { enabled: true, output: 'file', queries: true, period: '30s' },
};

/** The document that was in place, and was saved over. */
export const DAMAGED = '{ "format": 1, "rules": [';
