import { readFileSync } from 'fs';
import type { Document, Scalar } from 'yaml';
import { isAlias, isMap, isNode, isPair, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { decodeText } from '../../common/decode_text';
import { messageOf } from '../../common/logger';
import { CURLY_QUOTES, LIST_ITEM_MESSAGE, looksLikeListItem } from '../../common/mistyped_patterns';
import type { Problem } from '../../common/schema';
import { InvalidInput } from '../../common/schema';
import type { ProxySettings } from './settings';
import { parseProxySettings } from './settings';
import { expandVariables } from './variables';

/** Where the deepest key or item on `path` that the file has begins, and its value. */
const locate = (document: Document, path: Problem['path']): { offset?: number; node: unknown } => {
  const resolved = (node: unknown): unknown => (isAlias(node) ? node.resolve(document) : node);
  let node: unknown = document.contents;
  let offset: number | undefined;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
      : undefined;
    const item: unknown = isSeq(node) ? node.items[Number(step)] : undefined;
    const start = pair?.key ?? item;
    if (!isNode(start)) break;
    offset = start.range?.[0];
    node = resolved(pair ? pair.value : item);
  }
  return { offset, node };
};

/** A variable is text, and a password of digits must stay so. It changes only where a setting refuses text. */
const retype = (scalar: Scalar): boolean => {
  const { value } = scalar;
  if (typeof value !== 'string' || !/^(?:true|false|\d+(?:\.\d+)?)$/.test(value)) return false;
  scalar.value = /^\d/.test(value) ? Number(value) : value === 'true';
  return true;
};

const IN_CURLY_QUOTES = new RegExp(`^[${CURLY_QUOTES}].*[${CURLY_QUOTES}]$`);

/** A key with nothing after it, as when all its members are commented out, is taken as not given. */
const withoutEmptyKeys = (values: object): object =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));

/**
 * Reads a settings file and expands its variables, with `overrides` from the command line over it.
 * Each line of an error names a fault and where it is, and never quotes the file, which may hold a password.
 */
export const readSettingsFile = (file: string, overrides: Record<string, unknown> = {}): ProxySettings => {
  const lineCounter = new LineCounter();
  const at = (offset: number | undefined, message: string): string =>
    `${file}${offset === undefined ? '' : `, line ${lineCounter.linePos(offset).line}`}: ${message}`;
  const naming = <T>(work: () => T, offset?: number): T => {
    try {
      return work();
    } catch (error) {
      throw new Error(at(offset, messageOf(error)));
    }
  };

  const text = naming(() => decodeText(readFileSync(file)));
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const [flaw] = [...document.errors, ...document.warnings];
  if (flaw) {
    const isVariable = text.slice(0, flaw.pos[0] + 1).endsWith('${');
    const message = isVariable
      ? 'A variable inside { } or [ ] needs quotes'
      : flaw.message.replace(/: .*/s, '');
    throw new Error(at(flaw.pos[0], message));
  }

  const expanded = new Set<unknown>();
  visit(document, {
    Alias(_key, alias) {
      if (!alias.resolve(document))
        throw new Error(at(alias.range?.[0], 'Text that starts with * needs quotes'));
    },
    Scalar(role, scalar, [, , section]) {
      const { value, type, range } = scalar;
      if (role === 'key' || typeof value !== 'string') return;
      // Rules are read the same wherever they are kept, and health names those that have such quotes.
      const isInRules = isPair(section) && isScalar(section.key) && section.key.value === 'rules';
      if (type === 'PLAIN' && !isInRules && IN_CURLY_QUOTES.test(value))
        throw new Error(at(range?.[0], 'Curly quotes would become part of the value. Use straight ones'));
      if (isInRules && role === 'value' && range && looksLikeListItem(text, range[0]))
        throw new Error(at(range[0], `This value ${LIST_ITEM_MESSAGE}`));
      scalar.value = naming(() => expandVariables(value, process.env), range?.[0]);
      if (scalar.value !== value) expanded.add(scalar);
    },
  });

  for (;;) {
    const values: unknown = naming(() => document.toJS() ?? {});
    if (typeof values !== 'object' || Array.isArray(values))
      throw new Error(at(0, 'Settings are keys and values, such as "upstream: http://localhost:9200"'));
    try {
      return parseProxySettings({ ...withoutEmptyKeys(values as object), ...overrides });
    } catch (error) {
      if (!(error instanceof InvalidInput)) throw error;
      const refused = error.problems.map(({ path }) => locate(document, path).node);
      if (refused.some((node) => expanded.has(node) && isScalar(node) && retype(node))) continue;
      const lines = error.problems.map(({ path, field, message }) =>
        String(path[0]) in overrides
          ? `--${path[0]} ${message}`
          : at(locate(document, path).offset, `${field} ${message}`),
      );
      throw new Error(lines.join('\n'));
    }
  }
};
