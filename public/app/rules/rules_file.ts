import type { Scalar } from 'yaml';
import { Document, isNode, parseAllDocuments, visit } from 'yaml';
import { CURLY_QUOTES, LIST_ITEM_MESSAGE, looksLikeListItem } from '../../../common/mistyped_patterns';
import type { Rule } from '../../../common/rules';
import { parseRules } from '../../../common/rules';
import type { Problem } from '../../../common/schema';
import { InvalidInput } from '../../../common/schema';
import { curlyQuoteMessage, isMapping, lineAt, lineBreaksOf, toStrictJson } from '../json_text';

export type RulesFormat = 'json' | 'yaml';

const startsWithCurlyQuote = (text: string): boolean => text !== '' && CURLY_QUOTES.includes(text.charAt(0));

const NOT_JSON = /^(?:NaN|-?Infinity|undefined|\.nan)$/;
const INVISIBLE = /[\u00a0\u202f\u200b\ufeff]/g;

const INVISIBLE_MESSAGE =
  'has an invisible character (a no-break or zero-width space). Remove it, or type a plain space.';

const toYaml = (content: unknown): string => {
  const document = new Document(content, { compat: 'yaml-1.1', aliasDuplicateObjects: false });
  visit(document, {
    Scalar: (_, scalar) => {
      const text = String(scalar.value);
      if (text.match(INVISIBLE) || startsWithCurlyQuote(text) || NOT_JSON.test(text))
        scalar.type = 'QUOTE_DOUBLE';
    },
  });
  return document.toString({ lineWidth: 0 });
};

/** What `readRules` would take for a slip is quoted or escaped, to show that it is meant. */
export const writeRules = (rules: Rule[], format: RulesFormat): string =>
  (format === 'json' ? `${JSON.stringify({ rules }, undefined, 2)}\n` : toYaml({ rules })).replace(
    INVISIBLE,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );

const MAX_PROBLEMS_SHOWN = 10;

/** Where the list is in an export or the proxy's settings, and in a host's settings, dotted or nested. */
const PLACES = [['rules'], ['query_cache.rules'], ['query_cache', 'rules']];

/** JSON is YAML once its comments are gone, and one parser gives both the same messages. */
const withoutJsonComments = (text: string): string => {
  const json = toStrictJson(text);
  try {
    JSON.parse(json);
    return json;
  } catch {
    return text;
  }
};

/** What YAML accepts and nobody means: it would make the stray character part of a name that then never matches. */
const mistakeIn = ({ type, value }: Scalar, written: string, isProse: boolean): string | undefined => {
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    return `has a number (${written}) that is too large to keep exactly. Put it in quotes.`;
  }
  if (NOT_JSON.test(written)) {
    return `has ${written}, which JSON cannot hold. If it is meant as text, put it in quotes.`;
  }
  if (typeof value !== 'string' || isProse) return undefined;
  if (type === 'PLAIN' && startsWithCurlyQuote(value)) return curlyQuoteMessage(value.charAt(0));
  if (written.match(INVISIBLE)) {
    return INVISIBLE_MESSAGE;
  }
  return undefined;
};

const checkCharacters = (document: Document, within: unknown, text: string): void =>
  visit(isNode(within) ? within : document, {
    Scalar: (role, scalar, ancestors) => {
      const pair = ancestors.at(-1) as { key?: { value?: unknown } } | undefined;
      const [start = 0, end] = scalar.range ?? [];
      const mistake = mistakeIn(
        scalar,
        text.slice(start, end),
        role === 'value' && pair?.key?.value === 'description',
      );
      if (mistake) throw new Error(`Line ${lineAt(text, start)} ${mistake}`);
      if (role === 'value' && typeof scalar.value === 'string' && looksLikeListItem(text, start))
        throw new Error(`Line ${lineAt(text, start)} ${LIST_ITEM_MESSAGE}`);
    },
    Alias: (_, alias) => {
      if (alias.resolve(document)) return;
      throw new Error(
        `Line ${lineAt(text, alias.range?.[0] ?? 0)}: put a pattern that starts with * in quotes.`,
      );
    },
  });

/** A stray character on a line says more than the syntax error that it causes. */
const slipIn = (line: string): string | undefined => {
  const curly = [...line].find(startsWithCurlyQuote);
  if (curly) return curlyQuoteMessage(curly);
  if (line.match(INVISIBLE)) return INVISIBLE_MESSAGE;
  return /^ *\t\s*[\w-]/.test(line) ? 'is indented with a tab. YAML needs spaces.' : undefined;
};

const parseDocument = (text: string): Document => {
  const documents = parseAllDocuments(text, { merge: true, prettyErrors: false });
  for (const document of documents) {
    const [fault] = [...document.errors, ...document.warnings];
    if (!fault) continue;
    checkCharacters(document, undefined, text);
    const line = lineAt(text, fault.pos[0]);
    const slip = slipIn(text.split('\n')[line - 1] ?? '');
    throw new Error(`Line ${line} ${slip ?? `is not valid JSON or YAML: ${fault.message}.`}`);
  }
  const [first, second] = documents.filter(
    ({ contents }) => contents && contents.range[1] > contents.range[0],
  );
  if (!first) throw new Error('There is nothing to import: the text is empty, or all comments.');
  if (second)
    throw new Error(`Line ${lineAt(text, second.range[0])} starts a second YAML document. Keep one.`);
  return first;
};

const placeOf = (document: Document): string[] | undefined => {
  const places = PLACES.filter((place) => document.hasIn(place));
  if (places.length > 1) throw new Error('There is more than one list of rules. Keep one.');
  return places[0];
};

const describe = (problems: Problem[], lineOf: (path: Problem['path']) => number): string => {
  const lines = problems
    .slice(0, MAX_PROBLEMS_SHOWN)
    .map(({ path, field, message }) => `Line ${lineOf(path)}: ${field} ${message}.`);
  const more = problems.length - lines.length;
  return [...lines, ...(more > 0 ? [`And ${more} more.`] : [])].join('\n');
};

/**
 * Reads rules from JSON or YAML: a list, one rule, an export, or a settings file or part of one. It throws an
 * error that names the line at fault.
 */
export const readRules = (source: string, modifiers: readonly string[]): Rule[] => {
  const text = withoutJsonComments(source.replace(/^\ufeff/, '').replace(/^```.*$/gm, lineBreaksOf));
  const document = parseDocument(text);
  const place = placeOf(document);
  const node = document.getIn(place ?? [], true);
  checkCharacters(document, node, text);

  const found: unknown = isNode(node) ? node.toJS(document) : undefined;
  const isOneRule = !place && isMapping(found) && 'id' in found;
  if (!place && !isOneRule && !Array.isArray(found)) {
    throw new Error(
      'No rules were found. Give a list of rules, on its own or under "rules" or "query_cache.rules".',
    );
  }
  const lineOf = (path: Problem['path']): number => {
    const inDocument = [...(place ?? []), ...path.slice(isOneRule ? 2 : 1)];
    const at = document.getIn(inDocument, true);
    if (isNode(at)) return lineAt(text, at.range?.[0] ?? 0);
    return path.length > 0 ? lineOf(path.slice(0, -1)) : 1;
  };
  try {
    return parseRules(isOneRule ? [found] : found, modifiers);
  } catch (error) {
    throw error instanceof InvalidInput ? new Error(describe(error.problems, lineOf)) : error;
  }
};
