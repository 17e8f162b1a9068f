import type { Json, JsonObject } from '../json/json';
import { isObject } from '../json/json';
import { mapPhrases } from './query_string_fields';

/** A date field reads a value or a phrase as a whole, so only one that is all date math can name the present. */
const MAY_BE_DATE_MATH = /^[\s"<>=]*now\S*\s*"?$/;
const VALUE_QUERY = /^(?:term|match|match_phrase)$/;
/** What is named like such a query may be a named filter or a runtime field, with one of these in it. */
const HAS_SYNTAX = /query_string$|^kql$|script$/;

const unlessLiteral = (text: string): string =>
  MAY_BE_DATE_MATH.test(text.replace(/\\/g, '')) ? text : text.replace(/now/g, '');

const valueWithout = (value: Json | undefined): Json | undefined =>
  typeof value === 'string' ? unlessLiteral(value) : value;

const hasNow = (given: Json | undefined): boolean => {
  const value = isObject(given) ? (given.query ?? given.value) : given;
  return typeof value === 'string' && value.includes('now');
};

/** The member `key` of a query, without the text in it that only looks like date math, such as "buy now". */
export const withoutLiterals = (key: string, member: Json | undefined): Json | undefined => {
  if (!isObject(member)) return member;
  if (key === 'query_string' && typeof member.query === 'string' && hasNow(member.query))
    return { ...member, query: mapPhrases(member.query, unlessLiteral) ?? member.query };
  if (!VALUE_QUERY.test(key) || !Object.values(member).some(hasNow)) return member;
  return Object.fromEntries(
    Object.entries(member).map(([field, given]) => {
      if (HAS_SYNTAX.test(field)) return [field, given];
      if (!isObject(given)) return [field, valueWithout(given)];
      return [field, { ...given, query: valueWithout(given.query), value: valueWithout(given.value) }];
    }),
  );
};

/** `~` is fuzziness or, after a phrase, slop. A star that ends a phrase can make it a phrase prefix. */
const EXPANSION = /~|\*"/;
const SIMPLE_LITERAL = /\\[^]|"(?:\\[^]|[^"\\])*"/g;

const emptied = (phrase: string): string => (phrase.endsWith('*"') ? '"*"' : '""');

/** Whether a query string may pick terms from all that the index holds. Quoted and escaped text does not. */
export const expandsTerms = (kind: 'query_string' | 'simple_query_string', options: JsonObject): boolean => {
  const text = String(options.query);
  if (!EXPANSION.test(text)) return false;
  // Flags can turn quotes and escapes into ordinary characters.
  const hasAllSyntax = ['ALL', '-1'].includes(String(options.flags ?? 'ALL'));
  const syntax =
    kind === 'query_string'
      ? mapPhrases(text, emptied)?.replace(/\\[^]/g, '_')
      : hasAllSyntax && text.replace(SIMPLE_LITERAL, emptied);
  return typeof syntax !== 'string' || EXPANSION.test(syntax);
};
