import { BoundedMap } from '../../../common/bounded_map';
import type { ClusterClient } from '../../cluster/client';
import { listOf, Unanswered } from '../../cluster/request';
import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { MappedFormats } from '../../query/mapped_format';
import type { Target } from '../target';
import { getForAll, leniently } from '../target';
import type { IndexMetadata } from './index_metadata';
import type { ResolvedIndices } from './resolved_indices';

const MAX_FIELDS = 5000;
const PLAIN_NAME = /^[^*,\s]{1,255}$/;

/** From 7.12 or so, Elasticsearch reads a JSON number as milliseconds whatever the mapping says. OpenSearch does not. */
const formatsIn = (index: IndexMetadata, field: string): MappedFormats | undefined => {
  const { dateFormats, hasPassthrough, madeBy } = index;
  // The name may stand for a field within a passthrough object.
  if (hasPassthrough && [...dateFormats.keys()].some((name) => name.endsWith(`.${field}`))) return undefined;
  const ofText = dateFormats.get(field);
  if (ofText === undefined || madeBy === 'opensearch') return { ofText, ofNumbers: ofText };
  return { ofText, ofNumbers: madeBy === 'older' ? null : 'epoch_millis' };
};

/** The indices of one `_field_caps` reply that map the field as a date. Undefined if any maps it as something else. */
const indicesWithDate = (reply: JsonObject, field: string): string[] | undefined => {
  if (reply.failures !== undefined) throw new Unanswered();
  const { unmapped, ...types } = objectOf(objectOf(reply.fields)[field]);
  const names = Object.keys(types);
  if (!names.every((type) => type === 'date' || type === 'date_nanos')) return undefined;
  const lacking = listOf(objectOf(unmapped).indices);
  return listOf(names.length > 0 ? reply.indices : [])
    .filter((name) => !lacking.includes(name))
    .map(String);
};

const read = async (
  client: ClusterClient,
  target: Target,
  { indices }: ResolvedIndices,
  field: string,
): Promise<MappedFormats | undefined> => {
  const query = { ...leniently(target.wildcards), fields: field, include_unmapped: 'true' };
  const replies = await getForAll(client, target, (path) => `/${path}/_field_caps`, query);
  const formats = (replies ?? [])
    .flatMap((reply) => indicesWithDate(reply, field) ?? [undefined])
    .map((name) => (name === undefined ? undefined : indices.get(name)))
    .map((index) => index && formatsIn(index, field));
  return new Set(formats.map((each) => JSON.stringify(each))).size === 1 ? formats[0] : undefined;
};

/**
 * Which fields are dates, in one cluster. The metadata that is kept has their formats but no types, so the caller's
 * own field capabilities are asked, once for each state of that metadata.
 */
export class DateFields {
  private readonly known = new BoundedMap<string, Promise<MappedFormats | undefined>>(MAX_FIELDS);

  async formatsOf(
    client: ClusterClient,
    target: Target,
    resolved: ResolvedIndices,
    field: string,
  ): Promise<MappedFormats | undefined> {
    if (resolved.problem || target.partial || !PLAIN_NAME.test(field)) return undefined;
    const key = `${client.id}\n${resolved.facts.digest}\n${field}`;
    let formats = this.known.get(key);
    if (!formats) {
      formats = read(client, target, resolved, field);
      this.known.set(key, formats);
      formats.catch(() => this.known.delete(key));
    }
    return formats;
  }
}
