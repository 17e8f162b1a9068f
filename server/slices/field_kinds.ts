import type { ClusterClient } from '../query/cluster';
import type { JsonObject } from '../query/json';
import { objectOf } from '../query/json';
import { decline } from './decline';
import type { FieldKind } from './mergers/merger';
import type { Blueprint } from './plan/blueprint';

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

const askTypes = async (
  { query, fields }: Blueprint,
  client: ClusterClient,
  signal: AbortSignal,
): Promise<JsonObject> => {
  const { expand_wildcards: wildcards } = query.params;
  const reply = await client
    .request({
      method: 'GET',
      path: `/${encodeURIComponent(query.index || '_all')}/_field_caps`,
      query: {
        fields: [...new Set(fields.map(([field]) => field))].join(),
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
 */
export const fieldKindsOf = async (
  blueprint: Blueprint,
  client: ClusterClient,
  signal: AbortSignal,
): Promise<Map<string, FieldKind>> => {
  if (blueprint.fields.some(([field]) => /[*,]/.test(field))) decline('field_type');
  const mapped = await askTypes(blueprint, client, signal);
  const runtime = objectOf(blueprint.query.body.runtime_mappings);
  const known = new Map<string, FieldKind>();
  for (const [field, allowed] of blueprint.fields) {
    if (Object.keys(runtime).some((name) => field.startsWith(`${name}.`))) decline('field_type', 'composite');
    const { type } = objectOf(runtime[field]);
    const types = type === undefined ? Object.keys(objectOf(mapped[field])) : [String(type)];
    const [kind, ...others] = new Set(types.map(kindOf));
    if (kind === undefined) continue;
    if (others.length > 0 || !allowed.includes(kind)) decline('field_type', types.join());
    known.set(field, kind);
  }
  return known;
};
