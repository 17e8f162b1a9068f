import type { Fingerprint } from '../changes/change_detector';
import { getForAll, leniently, targetOf } from '../changes/target';
import type { ClusterClient } from '../cluster/client';
import type { Json, JsonObject } from '../json/json';
import { objectOf } from '../json/json';
import { decline } from '../query/decline';
import type { Definition } from './mergers/definition';
import { flattenMerged, onBehalfOf } from './mergers/definition';
import { fieldsWrittenBy } from './mergers/last_values';
import type { FieldKind } from './mergers/merger';
import type { SlicePlan } from './plan/slice_plan';
import { listOf } from './plan/time_ranges';
import type { SliceWork } from './slice_request';

const KINDS: ReadonlyArray<[RegExp, FieldKind]> = [
  [/^(?:keyword|constant_keyword|wildcard|text|flattened|_index)$/, 'text'],
  [/^ip$/, 'ip'],
  [/^(?:long|integer|short|byte)$/, 'integer'],
  [/^(?:double|float|half_float|scaled_float)$/, 'float'],
  [/^boolean$/, 'boolean'],
  [/^date(?:_nanos)?$/, 'date'],
  [/^geo_point$/, 'point'],
];

const kindOf = (type: string): FieldKind =>
  KINDS.find(([types]) => types.test(type))?.[1] ?? decline('field_type', type);

/** These write no value of their field. */
const COUNTS = /^(?:value_count|cardinality|missing|geo\w+)$/;
/** These write a date or a boolean alike, whether or not the first index to answer maps the field. */
const SURE_OF_TYPE = /^(?:terms|date_histogram|date_range)$/;

const writtenBy = (definition: Definition): JsonObject[] => {
  const { kind, options } = definition;
  if (kind === 'multi_terms') return listOf(options.terms).map(objectOf);
  if (kind === 'top_metrics') return fieldsWrittenBy(definition);
  return COUNTS.test(kind) ? [] : [options];
};

/** The fields whose values an aggregation writes in the format of their mapping. */
const formattedBy = (definition: Definition): string[] =>
  writtenBy(definition).flatMap(({ field, format }) =>
    typeof field === 'string' && format === undefined ? field : [],
  );

/** Where a `missing` on an unmapped field is nested, OpenSearch pools the lists beneath it across all slices. */
const soughtBy = ({ kind, options: { field }, children }: Definition): string[] =>
  kind === 'missing' && children.length > 0 && typeof field === 'string' ? [field] : [];

const UNMAPPED = 'unmapped';

const askTypes = async ({ query, access, signal }: SliceWork, fields: string[]): Promise<JsonObject> => {
  if (fields.some((field) => /[*,]/.test(field))) decline('field_type');
  const target = targetOf(query) ?? decline('probe_failed');
  const client: ClusterClient = {
    ...access.asCaller,
    request: (sent) => access.asCaller.request({ ...sent, signal }),
  };
  const options = {
    ...leniently(target.wildcards),
    fields: [...new Set(fields)].join(),
    include_unmapped: 'true',
  };
  const replies = await getForAll(client, target, (path) => `/${path}/_field_caps`, options).catch(
    () => undefined,
  );
  if (!replies || replies.some((reply) => reply.failed_indices)) return decline('probe_failed');
  const lists = replies.filter(({ indices }) => !Array.isArray(indices) || indices.length > 0);
  const typesOf = (field: string): Array<[string, Json | undefined]> =>
    lists.flatMap((reply) => Object.entries(objectOf(objectOf(reply.fields)[field] ?? { [UNMAPPED]: {} })));
  return lists.length > 0
    ? Object.fromEntries(fields.map((field) => [field, Object.fromEntries(typesOf(field))]))
    : {};
};

/**
 * An answer does not say whether its keys are addresses, versions or text, and each has an order of its own. So
 * the mappings are asked, and any field that is not of a kind that its merger knows is declined.
 * So is one that the indices write differently: the first to answer decides, and our searches reach other ones.
 */
export const fieldKindsOf = async (
  plan: SlicePlan,
  request: SliceWork,
  { mixedFormats }: Fingerprint,
): Promise<Map<string, FieldKind>> => {
  const all = flattenMerged(plan.definitions);
  const mapped = await askTypes(request, [
    ...plan.fields.map(([field]) => field),
    ...all.flatMap(formattedBy),
    ...all.flatMap(soughtBy),
  ]);
  const runtime = objectOf(plan.query.body.runtime_mappings);
  const typesOf = (field: string): string[] => {
    const { type } = objectOf(runtime[field]);
    return type === undefined ? Object.keys(objectOf(mapped[field] ?? { [UNMAPPED]: {} })) : [String(type)];
  };

  const requireSameFormat = (definition: Definition): void => {
    for (const field of formattedBy(definition)) {
      const haveText = new Set(typesOf(field).map((type) => /^(?:date|boolean)/.test(type)));
      const isMixed = haveText.size > 1 && !SURE_OF_TYPE.test(definition.kind);
      if (isMixed || mixedFormats.includes(field)) decline('field_type', 'format');
    }
    if (soughtBy(definition).some((field) => typesOf(field).includes(UNMAPPED)))
      decline('field_type', UNMAPPED);
  };
  for (const definition of all) onBehalfOf(definition, () => requireSameFormat(definition));

  const known = new Map<string, FieldKind>();
  const learn = (field: string, allowed: readonly FieldKind[]): void => {
    if (Object.keys(runtime).some((name) => field.startsWith(`${name}.`))) decline('field_type', 'composite');
    const types = typesOf(field).filter((type) => type !== UNMAPPED);
    const [kind, ...others] = new Set(types.map(kindOf));
    if (kind === undefined) return;
    if (others.length > 0 || !allowed.includes(kind)) decline('field_type', types.join());
    known.set(field, kind);
  };
  for (const [field, allowed, definition] of plan.fields) onBehalfOf(definition, () => learn(field, allowed));
  return known;
};
