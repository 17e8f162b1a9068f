import type { RuntimeSettings } from '../../../common/api';

/** A run-time setting by its dotted name, as the settings file has it. */
export type SettingName = {
  [K in keyof RuntimeSettings]: RuntimeSettings[K] extends object
    ? `${K}.${keyof RuntimeSettings[K] & string}`
    : K;
}[keyof RuntimeSettings];

export type SettingField = { label: string; help?: string } & (
  { kind: 'switch' | 'text' | 'number' | 'percent' } | { kind: 'select'; options: Record<string, string> }
);

/** `caching` is not here: its switch is in the header of every page. */
export type FieldName = Exclude<SettingName, 'caching'>;

export const FIELDS: Record<FieldName, SettingField> = {
  'memory.size': {
    kind: 'text',
    label: 'Memory on each node',
    help: 'A size such as 256mb, or a share of the heap such as 10%.',
  },
  'admission.policy': {
    kind: 'select',
    label: 'A query earns its place',
    options: {
      weighted: 'By its cost and how often it is used',
      threshold: 'Only after a fixed number of uses',
    },
  },
  'admission.costlyUses': { kind: 'number', label: 'Uses that a costly query needs' },
  'admission.cheapUses': { kind: 'number', label: 'Uses that a cheap query needs' },
  'admission.costlyFrom': {
    kind: 'text',
    label: 'A query is costly from',
    help: 'The cluster’s own time, such as 100ms.',
  },
  'admission.history': { kind: 'number', label: 'Uses remembered', help: 'For each index pattern.' },
  'admission.minCost': {
    kind: 'text',
    label: 'Never store a search quicker than',
    help: 'Applies even while there is room. 0ms stores all.',
  },
  'slices.verify': {
    kind: 'percent',
    label: 'Top-ups to verify, in percent',
    help: 'Each check costs the cluster one whole search.',
  },
  viewerControl: { kind: 'switch', label: 'Show the control to viewers' },
  'requestLog.enabled': { kind: 'switch', label: 'Write the request log' },
  'requestLog.output': { kind: 'select', label: 'Write to', options: { index: 'An index', file: 'A file' } },
  'requestLog.period': { kind: 'text', label: 'Write totals for each key every', help: 'Such as 1m.' },
  'requestLog.queries': {
    kind: 'switch',
    label: 'Include query text',
    help: 'Queries can hold personal data, which every reader of the log then sees.',
  },
};
