import type { JsonObject } from '../query/json';
import { objectOf } from '../query/json';
import { decline } from './decline';
import type { Definition } from './mergers/definition';
import { flatten } from './mergers/definition';
import type { FieldKind } from './mergers/merger';
import type { Blueprint } from './plan/blueprint';
import { listOf } from './plan/time_ranges';
import type { SliceWork } from './slicer';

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

/** The fields whose values an aggregation writes in the format of their mapping. */
const formattedBy = ({ kind, options }: Definition): Array<{ field: string; kind: string }> =>
  (COUNTS.test(kind) ? [] : kind === 'multi_terms' ? listOf(options.terms).map(objectOf) : [options]).flatMap(
    ({ field, format }) => (typeof field === 'string' && format === undefined ? { field, kind } : []),
  );

const askTypes = async ({ query, access, signal }: SliceWork, fields: string[]): Promise<JsonObject> => {
  if (fields.some((field) => /[*,]/.test(field))) decline('field_type');
  const { expand_wildcards: wildcards } = query.params;
  const reply = await access.asCaller
    .request({
      method: 'GET',
      path: `/${encodeURIComponent(query.index || '_all')}/_field_caps`,
      query: {
        fields: [...new Set(fields)].join(),
        include_unmapped: 'true',
        ignore_unavailable: 'true',
        ...(wildcards !== undefined && { expand_wildcards: String(wildcards) }),
      },
      signal,
    })
    .catch(() => decline('probe_failed'));
  const body = objectOf(reply.body);
  return reply.status === 200 && !body.failed_indices ? objectOf(body.fields) : decline('probe_failed');
};

/**
 * An answer does not say whether its keys are addresses, versions or text, and each has an order of its own. So
 * the mappings are asked, and any field that is not of a kind that its merger knows is declined.
 * So is one that the indices write differently: the first to answer decides, and our searches reach other ones.
 */
export const fieldKindsOf = async (
  blueprint: Blueprint,
  request: SliceWork,
): Promise<Map<string, FieldKind>> => {
  const formatted = flatten(blueprint.definitions).flatMap(formattedBy);
  const mapped = await askTypes(request, [
    ...blueprint.fields.map(([field]) => field),
    ...formatted.map(({ field }) => field),
  ]);
  for (const { field, kind } of formatted) {
    const types = Object.keys(objectOf(mapped[field]));
    const hasText = (type: string): boolean => /^(?:date|boolean)/.test(type);
    const isMixed = types.some(hasText) && !types.every(hasText) && !SURE_OF_TYPE.test(kind);
    if (isMixed || request.fingerprint.mixedFormats.includes(field)) decline('field_type', 'format');
  }
  const runtime = objectOf(blueprint.query.body.runtime_mappings);
  const known = new Map<string, FieldKind>();
  for (const [field, allowed] of blueprint.fields) {
    if (Object.keys(runtime).some((name) => field.startsWith(`${name}.`))) decline('field_type', 'composite');
    const { type } = objectOf(runtime[field]);
    const types =
      type === undefined
        ? Object.keys(objectOf(mapped[field])).filter((each) => each !== 'unmapped')
        : [String(type)];
    const [kind, ...others] = new Set(types.map(kindOf));
    if (kind === undefined) continue;
    if (others.length > 0 || !allowed.includes(kind)) decline('field_type', types.join());
    known.set(field, kind);
  }
  return known;
};
