import { ownString } from '../../../common/own_string';
import type { Json } from '../../json/json';
import { RawNumber, stringifyJson } from '../../json/json';
import { MAX_DEPTH } from '../../json/unreadable';
import type { Origin, Search } from '../../pipeline/call';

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

/** Walks a value only until it is known to be too long. */
class Measure {
  room = MAX_QUERY_LENGTH;
  /** Whether the native serialiser, which is several times faster, would lose nothing. */
  isPlain = true;

  fits(value: Json | undefined, depth = 0): boolean {
    if (typeof value === 'string') return (this.room -= value.length + 2) >= 0;
    if (typeof value === 'bigint' || value instanceof RawNumber) {
      this.isPlain = false;
      return this.fits(stringifyJson(value));
    }
    if ((this.room -= 2) < 0 || depth > MAX_DEPTH) return false;
    if (typeof value !== 'object' || value === null) return true;
    if (Array.isArray(value)) return value.every((item) => this.fits(item, depth + 1));
    for (const key in value) {
      this.room -= key.length + 3;
      if (!this.fits(value[key], depth + 1)) return false;
    }
    return true;
  }
}

export const isShort = (value: Json): boolean => new Measure().fits(value);

/** Such a query must not wait in a sampler, where it would stay in memory after its search and uncounted. */
export const isLong = (search: Search | undefined): boolean => (search?.bodyLength ?? 0) > MAX_QUERY_LENGTH;

/** Undefined if it would be too long, which is found out without writing it. */
export const shortJson = (value: Json): string | undefined => {
  const measure = new Measure();
  if (!measure.fits(value)) return undefined;
  const text = measure.isPlain ? JSON.stringify(value) : ownString(stringifyJson(value));
  return text.length <= MAX_QUERY_LENGTH ? text : undefined;
};
