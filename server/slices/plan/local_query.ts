import type { Json } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import { decline } from '../../query/decline';
import { expandsTerms } from '../../query/literal_text';
import { COMPOUND_QUERIES } from '../../query/normal_form';
import { listOf } from './time_ranges';

const LEAF =
  /^(?:match_(?:all|none|phrase)|match|multi_match|term|terms|terms_set|range|exists|ids|prefix|wildcard|regexp|script|(?:simple_)?query_string|geo_(?:bounding_box|distance|polygon|shape|grid))$/;

/** The first three pick from all terms in the index. The last two would show in `top_hits`. */
const UNSAFE_OPTIONS = ['fuzziness', 'rewrite', 'cutoff_frequency', 'inner_hits', '_name'];

/** Declines unless each document matches or not by its own content alone. */
export const requireLocalQuery = (query: Json | undefined): void => {
  for (const [kind, body] of Object.entries(objectOf(query))) {
    const options = objectOf(body);
    const members = COMPOUND_QUERIES.get(kind);
    if (!members && !LEAF.test(kind)) decline('query_kind', kind);
    for (const each of members ? [options] : [options, ...Object.values(options).filter(isObject)]) {
      const unsafe = UNSAFE_OPTIONS.find((option) => each[option] !== undefined);
      if (unsafe) decline('query_kind', unsafe);
    }
    if (options.type === 'phrase_prefix') decline('query_kind', 'phrase_prefix');
    if ((kind === 'query_string' || kind === 'simple_query_string') && expandsTerms(kind, options))
      decline('query_kind', 'fuzziness');
    members?.flatMap((member) => listOf(options[member])).forEach(requireLocalQuery);
  }
};
