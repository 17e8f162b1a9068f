import { ownString } from '../../../common/own_string';
import type { Json } from '../../query/json';
import { stringifyJson } from '../../query/json';
import { JsonMeasure } from '../../query/json_length';
import { MAX_DEPTH } from '../../query/query';
import type { Origin, Search } from '../call';

const MAX_LABEL_LENGTH = 256;
/** Longer queries are not kept or logged. Dashboards send a few kilobytes. */
export const MAX_QUERY_LENGTH = 64 * 1024;

export const clip = (text: string): string =>
  text.length > MAX_LABEL_LENGTH ? `${text.slice(0, MAX_LABEL_LENGTH - 1)}…` : text;

/** Text that a client sent, made fit to be held for long. */
export function keep(text: string): string;
export function keep(text: string | undefined): string | undefined;
export function keep(text: string | undefined): string | undefined {
  return text === undefined ? undefined : ownString(clip(text));
}

export const keepTitled = (titled: Origin['dashboard']): Origin['dashboard'] =>
  titled && { id: keep(titled.id), title: keep(titled.title) };

export const isShort = (value: Json): boolean => new JsonMeasure(MAX_QUERY_LENGTH, MAX_DEPTH).fits(value);

/** Such a query must not wait in a sampler, where it would stay in memory after its search and uncounted. */
export const isLong = (search: Search | undefined): boolean => (search?.bodyLength ?? 0) > MAX_QUERY_LENGTH;

/** Undefined if it would be too long, which is found out without writing it. */
export const shortJson = (value: Json): string | undefined => {
  const measure = new JsonMeasure(MAX_QUERY_LENGTH, MAX_DEPTH);
  if (!measure.fits(value)) return undefined;
  const text = measure.isPlain ? JSON.stringify(value) : ownString(stringifyJson(value));
  return text.length <= MAX_QUERY_LENGTH ? text : undefined;
};
