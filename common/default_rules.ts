import type { Rule } from './rules';

export const DEFAULT_RULES: readonly Rule[] = [
  {
    id: 'discover',
    description: 'People watch Discover for what just happened.',
    match: { app: ['discover', 'data-explorer'] },
    ttl: 'exact',
  },
  {
    id: 'documents',
    description: 'A list of documents is always current.',
    match: { kind: 'documents' },
    ttl: 'exact',
  },
  {
    id: 'dot-indices',
    description: 'Alerts and other system data are always current.',
    match: { index: ['.*', '-.ds-*'] },
    ttl: 'exact',
  },
  {
    id: 'aggregations',
    description: 'A chart may be as old as 1/300 of its time window, between 2 seconds and 5 minutes.',
    match: { kind: 'aggregations' },
    ttl: 'auto',
  },
];

/** Only the proxy sees requests that are not searches. */
export const PROXY_DEFAULT_RULES: readonly Rule[] = [
  ...DEFAULT_RULES,
  {
    id: 'metadata',
    description: 'Mappings, aliases and field lists. A change made through the proxy clears them.',
    match: { path: ['*/_mapping', '*/_mapping/*', '*/_alias', '*/_alias/*', '*/_aliases', '*/_field_caps'] },
    ttl: '10s',
  },
];
