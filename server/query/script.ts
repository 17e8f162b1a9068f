import type { Json } from '../json/json';
import { isObject } from '../json/json';

/** A field's name in `doc['system.random']` says nothing about the script. */
const FIELD_NAME = /\[\s*(?:'[\w.@ -]*'|"[\w.@ -]*")\s*\]/g;

/** Every way to the clock or to randomness in Painless's allow-list. `new Date(millis)` is not one. */
const UNREPEATABLE =
  /\b(?:System|Clock|Calendar|GregorianCalendar|shuffle)\b|[rR]andom|\bnow\s*[(/]|::\s*now\b|\bDate\s*(?:\(\s*[)/]|::|\/)/;

const READABLE_LANGUAGES: ReadonlyArray<Json | undefined> = [undefined, 'painless', 'expression'];

/**
 * Whether a script gives the same result for the same document every time. A stored script can be replaced
 * without the query changing, so it does not. Anything that is no script at all is repeatable.
 */
export const isRepeatableScript = (script: Json | undefined): boolean => {
  if (typeof script === 'string') return !UNREPEATABLE.test(script.replace(FIELD_NAME, ''));
  if (!isObject(script)) return true;
  if (script.id !== undefined || script.stored !== undefined) return false;
  const source = script.source ?? script.inline;
  if (source === undefined) return true;
  return typeof source === 'string' && READABLE_LANGUAGES.includes(script.lang) && isRepeatableScript(source);
};

/** `doc['a']`, `doc.containsKey('a')`, `field('a')` and `$('a', 0)`. */
const NAMED_READ = /(?:\bdoc\s*\[|(?:\bdoc\.containsKey|\bfield|\$)\s*\()\s*(['"])([\w.@ -]+)\1\s*[\]),]/g;
/** `params` also holds the document, under `doc` and under names that begin with an underscore. */
const OTHER_READ = /doc|field|source|\$|\bparams\b(?!\.[a-z]\w*\b(?!\s*\())/i;

/** The fields that a script reads. Undefined if it may read one that it does not name. */
export const fieldsReadBy = (script: Json): string[] | undefined => {
  const source = isObject(script) ? (script.source ?? script.inline) : script;
  if (typeof source !== 'string' || !isRepeatableScript(script)) return undefined;
  if (OTHER_READ.test(source.replace(NAMED_READ, ' '))) return undefined;
  return [...source.matchAll(NAMED_READ)].map(([, , name]) => String(name));
};
