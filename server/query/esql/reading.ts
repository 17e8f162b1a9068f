import type { Json } from '../../json/json';
import { stringifyJson } from '../../json/json';
import type { Statement } from '../query';
import { namesOf, promqlItemsOf, sourceItemsOf, subqueriesIn, upTo } from './sources';
import type { Token } from './syntax';
import { allTokens, functionsIn, keywordOf, splitAt, tokensOf } from './syntax';

const words = (text: string): Set<string> => new Set(text.split(/\s+/));

/** These read nothing but the rows that reach them. Any command that is not listed here may read any index. */
const LOCAL_COMMANDS = words(
  `CHANGE_POINT DEDUP DISSECT DROP EVAL FUSE GROK HIGHLIGHT INLINE INLINESTATS INSIST KEEP LIMIT METRICS_INFO MMR
   MV_EXPAND REGISTERED_DOMAIN RENAME ROW SAMPLE SORT STATS TS_COLLAPSE TS_INFO URI_PARTS WHERE`,
);
/** These call a model, or read a database that changes by itself. */
const SERVICE_COMMANDS = words('COMPLETION DENSE_VECTOR IP_LOCATION RERANK USER_AGENT');
const SERVICE_FUNCTIONS = words('EMBEDDING TEXT_EMBEDDING');
const RANDOM_FUNCTIONS = words('RANDOM SAMPLE');
const CLOCK_FUNCTIONS = words('NOW TRANGE');
const LOCAL_SETTINGS = words('APPROXIMATION COLUMN_METADATA TIME_ZONE UNMAPPED_FIELDS');

class Reader {
  /** One for each command that names indices. */
  readonly lists: string[][] = [];
  isUnderstood = true;
  anyIndex = false;
  random = false;
  otherData = false;

  setting([keyword, name, , value]: Token[]): void {
    const setting = keywordOf(keyword) === 'SET' ? keywordOf(name) : '';
    if (setting === 'APPROXIMATION' && keywordOf(value) !== 'FALSE') this.random = true;
    if (setting === 'PROJECT_ROUTING') this.otherData = true;
    else if (!LOCAL_SETTINGS.has(setting)) this.isUnderstood = false;
  }

  /** True if it ends in aggregates, and not in documents. */
  pipeline(tokens: Token[]): boolean {
    return splitAt(tokens, '|')
      .map(([first, ...rest]) => this.command(keywordOf(first), rest))
      .includes(true);
  }

  private command(name: string, rest: Token[]): boolean {
    if (name === 'FROM' || name === 'TS') return this.sources(sourceItemsOf(rest));
    if (name === 'FORK') return rest.map(({ inner }) => this.pipeline(inner)).every(Boolean);
    if (name === 'PROMQL') {
      const items = promqlItemsOf(rest);
      if (items) this.indices(items);
      else this.lists.push(['*']);
      // Its default differs between versions.
      this.anyIndex ||= !items;
      return true;
    }
    if (name === 'LOOKUP' && keywordOf(rest[0]) === 'JOIN') this.indices([upTo(rest.slice(1), 'ON')]);
    else if (SERVICE_COMMANDS.has(name)) this.otherData = true;
    else if (!LOCAL_COMMANDS.has(name)) this.isUnderstood = false;
    this.random ||= name === 'SAMPLE';
    subqueriesIn(rest).forEach((tokens) => this.pipeline(tokens));
    return name === 'STATS';
  }

  private sources(items: Token[][]): boolean {
    const named = items.filter((item) => item.length !== 1 || item[0]?.kind !== 'group');
    if (named.length > 0) this.indices(named);
    const subqueries = items.flatMap(([first, second]) => (first?.kind === 'group' && !second ? first : []));
    return subqueries.map(({ inner }) => this.pipeline(inner)).every(Boolean) && named.length === 0;
  }

  private indices(items: Token[][]): void {
    const names = namesOf(items);
    if (names) this.lists.push(names);
    else this.isUnderstood = false;
  }
}

/** An exclusion holds only in its own list, so among several it is left out. */
const indexOf = (lists: string[][]): string | undefined => {
  const names =
    lists.length > 1 ? [...new Set(lists.flat())].filter((name) => !name.startsWith('-')) : lists[0];
  return names?.join() || undefined;
};

const unreadable = (text: string): Statement => ({
  index: undefined,
  anyIndex: true,
  aggregates: /\|\s*STATS\b/i.test(text),
  random: /\b(?:SAMPLE|RANDOM|APPROXIMATION)\b/i.test(text),
  relativeTime: /\b(?:NOW|TRANGE)\b/i.test(text),
  otherData: true,
});

/** @param params The request's own, which can name a function. */
export const readEsql = (text: string, params: Json = null): Statement => {
  const tokens = tokensOf(text);
  if (!tokens) return unreadable(text);
  const reader = new Reader();
  const parts = splitAt(tokens, ';').filter((part) => part.length > 0);
  const aggregates = reader.pipeline(parts.pop() ?? []);
  parts.forEach((part) => reader.setting(part));

  const written = functionsIn(tokens);
  const given = written.includes('?') ? stringifyJson(params).toUpperCase().split(/\W+/) : [];
  const calls = (names: Set<string>): boolean => [...written, ...given].some((name) => names.has(name));
  const index = reader.isUnderstood ? indexOf(reader.lists) : undefined;
  return {
    index,
    anyIndex: index === undefined || reader.anyIndex,
    aggregates,
    random: reader.random || calls(RANDOM_FUNCTIONS),
    // A text can hold a query with date math.
    relativeTime:
      calls(CLOCK_FUNCTIONS) ||
      allTokens(tokens).some((token) => token.kind === 'string' && /\bnow\b/i.test(token.text)),
    otherData: index === undefined || reader.otherData || calls(SERVICE_FUNCTIONS),
  };
};
