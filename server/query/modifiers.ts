import { toMillis } from '../../common/duration';
import { matchesPattern } from '../../common/pattern';
import type { Modifier } from '../../common/rules';
import type { Json, JsonObject } from '../json/json';
import { isObject, setKey, stringifyJson } from '../json/json';
import { parseRequest } from '../json/parse';
import { UnreadableQuery } from '../json/unreadable';
import { parseDigits, parseIso } from './instant';
import type { Query } from './query';

/**
 * Another plugin's modifier. It gets a private copy of each part that the rule's `key` picks, and gives the
 * replacement, or `undefined` to remove the part. If it throws, the search is not cached.
 */
export type CustomModifier = (part: Json, context: { path: string; value: unknown }) => Json | undefined;

/** Every key is compared with its whole path, so a bound on paths keeps the work linear in the query's size. */
const MAX_PATH_LENGTH = 2048;
/** Smaller numbers are taken for sizes or counts: as epoch milliseconds they lie before 1974. */
const EARLIEST_TIME = 1e11;

const roundTime = (part: Json, step: number): Json => {
  const digits = parseDigits(part);
  if (digits !== undefined) {
    const rounded = digits - (digits % step);
    return digits < EARLIEST_TIME ? part : typeof part === 'string' ? String(rounded) : rounded;
  }
  const at = typeof part === 'string' ? parseIso(part) : undefined;
  if (at === undefined) return part;
  const rounded = new Date(Math.floor(at / step) * step).toISOString();
  // Without a zone of its own, a time is read in the range's `time_zone`.
  return /(?:Z|[+-]\d\d:\d\d)$/.test(String(part)) ? rounded : rounded.slice(0, -1);
};

const sortList = (list: Json[]): Json[] =>
  list
    .map((item): [string, Json] => [stringifyJson(item), item])
    .sort(([a], [b]) => (a < b ? -1 : Number(a > b)))
    .map(([, item]) => item);

/** One pass over a query. Parts that no modifier changes are shared with the original. */
class Rewrite {
  constructor(
    private readonly modifiers: readonly Modifier[],
    private readonly custom: ReadonlyMap<string, CustomModifier>,
    private readonly target: 'key' | 'query',
  ) {}

  query(query: Query): Query {
    const body = this.object(query.body, '');
    const params = this.object(query.params, '?');
    return body === query.body && params === query.params ? query : { ...query, body, params };
  }

  private modifierFor(path: string): Modifier | undefined {
    if (path.length > MAX_PATH_LENGTH) throw new UnreadableQuery('A key is too long', 'too_large');
    const isParameter = path.startsWith('?');
    const first = this.modifiers.find(
      ({ key }) => key.startsWith('?') === isParameter && matchesPattern(key, path),
    );
    return this.target === 'key' || first?.scope === 'query' ? first : undefined;
  }

  private part(part: Json, path: string): Json | undefined {
    const modifier = this.modifierFor(path);
    switch (modifier?.action) {
      case undefined:
        return this.inside(part, path);
      case 'ignore':
      case 'remove':
        return undefined;
      case 'set':
        return modifier.value as Json;
      case 'round':
        return this.inside(roundTime(part, toMillis(modifier.step ?? '')), path);
      case 'sort': {
        const rewritten = this.inside(part, path);
        return Array.isArray(rewritten) ? sortList(rewritten) : rewritten;
      }
      default: {
        const custom = this.custom.get(modifier?.action ?? '');
        if (!custom) throw new Error('The rule names a modifier that is not registered');
        return custom(parseRequest(stringifyJson(part)), { path, value: modifier?.value });
      }
    }
  }

  private inside(part: Json, path: string): Json {
    if (isObject(part)) return this.object(part, `${path}.`);
    if (!Array.isArray(part)) return part;
    const items = part.map((item, position) => this.part(item, `${path}.${position}`));
    return items.every((item, position) => item === part[position])
      ? part
      : items.filter((item) => item !== undefined);
  }

  private object(object: JsonObject, prefix: string): JsonObject {
    const result: JsonObject = {};
    let changed = false;
    for (const [key, member] of Object.entries(object)) {
      const rewritten = member === undefined ? undefined : this.part(member, prefix + key);
      if (rewritten !== undefined) setKey(result, key, rewritten);
      changed ||= rewritten !== member;
    }
    // `set` with a plain path also adds a key that is missing, if its parent is there.
    for (const modifier of this.modifiers) {
      if (modifier.action !== 'set' || !modifier.key.startsWith(prefix)) continue;
      const key = modifier.key.slice(prefix.length);
      if (/[.*?]/.test(key) || object[key] !== undefined || this.modifierFor(modifier.key) !== modifier)
        continue;
      setKey(result, key, modifier.value as Json);
      changed = true;
    }
    return changed ? result : object;
  }
}

/** The query that the key is made from, and the one that the cluster is sent. For each key the first match applies. */
export const applyModifiers = (
  query: Query,
  modifiers: readonly Modifier[],
  custom: ReadonlyMap<string, CustomModifier>,
): { keyed: Query; sent: Query } => ({
  keyed: modifiers.length > 0 ? new Rewrite(modifiers, custom, 'key').query(query) : query,
  sent: modifiers.some(({ scope }) => scope === 'query')
    ? new Rewrite(modifiers, custom, 'query').query(query)
    : query,
});
