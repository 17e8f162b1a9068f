import * as v from 'valibot';
import { matchesPattern, patternsOverlap, splitList } from '../../../common/pattern';
import { textThat } from '../../../common/schema';
import { indexPattern } from '../../purge/selector';

const MAX_LENGTH = 4096;

/** The `index` parameter of a URL, as a list. */
export const indexList = v.pipe(
  textThat(
    (value) => value.length <= MAX_LENGTH && splitList(value).length > 0,
    'must be index names or patterns, separated by commas',
  ),
  v.transform((value) => splitList(value)),
);

const isExclusion = (name: string): boolean => name.startsWith('-');

/** Whether a search of `expression` can reach one of the `wanted` indices. A leading `-` excludes. */
export const reaches = (wanted: readonly string[], expression: string): boolean => {
  const included = wanted.filter((name) => !isExclusion(name)).map(indexPattern);
  const excluded = wanted.filter(isExclusion).map((name) => name.slice(1));
  return splitList(expression)
    .filter((target) => !isExclusion(target))
    .map(indexPattern)
    .some(
      (target) =>
        (included.length === 0 || included.some((pattern) => patternsOverlap(pattern, target))) &&
        !excluded.some((pattern) => matchesPattern(pattern, target)),
    );
};
