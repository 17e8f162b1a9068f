import * as v from 'valibot';
import { splitList } from '../../common/pattern';
import { parseWith, section, text } from '../../common/schema';
import type { PurgeSelector } from './selector';

const MAX_NAMES = 1000;
const MAX_NAME_LENGTH = 1024;

const isName = (name: unknown): boolean => typeof name === 'string' && splitList(name).length > 0;

const names = v.pipe(
  v.custom<string | string[]>(
    (value) => (Array.isArray(value) ? value.length > 0 && value.every(isName) : isName(value)),
    'must be a name or a pattern, or a list of at least one',
  ),
  v.transform((value) => splitList(value)),
  v.check(
    (list) => list.length <= MAX_NAMES && list.every(({ length }) => length <= MAX_NAME_LENGTH),
    `must hold at most ${MAX_NAMES} names of at most ${MAX_NAME_LENGTH} characters`,
  ),
  v.check((list) => !list.some((name) => name.startsWith('-')), 'cannot exclude names with a leading -'),
);
const name = v.optional(text(MAX_NAME_LENGTH));

const conditions = { rule: name, user: name, key: name, query: name };

/** A list that code has made may be of any length. An empty one selects nothing, and an exclusion has no effect. */
const computedNames = v.lazy((input) =>
  Array.isArray(input)
    ? v.pipe(
        v.array(v.string('must be text')),
        v.transform((list) => splitList(list)),
      )
    : names,
);

const requestSchema = section({ index: v.optional(names), field: v.optional(names), ...conditions });

/** What any caller in this process, or another node, may ask for. */
export const selectorSchema = section({
  index: v.optional(computedNames),
  field: v.optional(computedNames),
  ...conditions,
  cluster: v.optional(v.string('must be text')),
});

/** The body of `POST purge`. Strict, because a condition that is misspelt would otherwise select everything. */
export const parsePurgeRequest = (body: unknown): PurgeSelector => parseWith(requestSchema, body);
