import { readFileSync } from 'fs';
import type { Document } from 'yaml';
import { isAlias, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import { decodeText } from '../../common/decode_text';
import { messageOf } from '../../common/logger';
import type { Problem } from '../../common/schema';
import { InvalidInput } from '../../common/schema';
import type { ProxySettings } from './settings';
import { parseProxySettings } from './settings';

/** Where the deepest key or item on `path` that the file has begins. */
const offsetOf = (document: Document, path: Problem['path']): number | undefined => {
  let node: unknown = document.contents;
  let offset: number | undefined;
  for (const step of path) {
    if (isAlias(node)) node = node.resolve(document);
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
      : undefined;
    const item: unknown = isSeq(node) ? node.items[Number(step)] : undefined;
    const start = pair?.key ?? item;
    if (!isNode(start)) break;
    offset = start.range?.[0];
    node = pair ? pair.value : item;
  }
  return offset;
};

/** A key with nothing after it, as when all its members are commented out, is taken as not given. */
const withoutEmptyKeys = (values: object): object =>
  Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));

/**
 * Reads a settings file, with `overrides` from the command line over it. Each line of an error names a fault
 * and where it is, and never quotes the file, which may hold a password.
 */
export const readSettingsFile = (file: string, overrides: Record<string, unknown> = {}): ProxySettings => {
  const lineCounter = new LineCounter();
  const at = (offset: number | undefined, message: string): string =>
    `${file}${offset === undefined ? '' : `, line ${lineCounter.linePos(offset).line}`}: ${message}`;
  const naming = <T>(work: () => T): T => {
    try {
      return work();
    } catch (error) {
      throw new Error(at(undefined, messageOf(error)));
    }
  };

  const text = naming(() => decodeText(readFileSync(file)));
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true });
  const [flaw] = [...document.errors, ...document.warnings];
  if (flaw) throw new Error(at(flaw.pos[0], flaw.message.replace(/: .*/s, '')));
  visit(document, {
    Alias(_key, alias) {
      if (!alias.resolve(document))
        throw new Error(at(alias.range?.[0], 'Text that starts with * needs quotes'));
    },
  });
  const values: unknown = naming(() => document.toJS() ?? {});
  if (typeof values !== 'object' || Array.isArray(values))
    throw new Error(at(0, 'Settings are keys and values, such as "upstream: http://localhost:9200"'));

  try {
    return parseProxySettings({ ...withoutEmptyKeys(values as object), ...overrides });
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    const lines = error.problems.map(({ path, field, message }) =>
      String(path[0]) in overrides
        ? `--${path[0]} ${message}`
        : at(offsetOf(document, path), `${field} ${message}`),
    );
    throw new Error(lines.join('\n'));
  }
};
