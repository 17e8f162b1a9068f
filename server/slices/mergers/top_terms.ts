import type { JsonObject } from '../../json/json';
import { bucketsOf, findResult, keyOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { listOf } from '../plan/time_ranges';
import { firstNameIn } from './bucket_path';
import type { Definition } from './definition';
import { numberOption, sourcesOf } from './definition';
import { directNameOf, together } from './direct_parts';
import type { Keyed } from './keyed_buckets';
import { combineKeyed, DEFAULT_LIST_SIZE, exactKey, listTypeOf, writtenTypeOf } from './keyed_buckets';
import type { Contents, Finishing, Merger, Planning } from './merger';
import { asking, typeIn } from './merger';
import { askBeneathWinners, byKey, documentsWith, including } from './named_terms';
import { MAX_POOLING, selectionOf, winnerFinisher, withRunnersUp } from './named_terms';
import { sumOf } from './statistics';
import type { Row } from './terms_order';
import { orderOf } from './terms_order';

/**
 * What is known of one term. `gaps` and `slack` count from those of a term that no piece lists, which the list holds,
 * so that all of these add up.
 *
 * - `value`: its count or sum in the pieces that list it.
 * - `gaps`: in how many pieces it may have documents that `bucket` lacks.
 * - `slack`: how much more it may have in the pieces that do not list it.
 */
type Standing = [value: number, gaps: number, slack: number, bucket?: Keyed];

interface TopTerms {
  type: string;
  /** By name. */
  list: Array<Keyed<string>>;
  /** The document counts of all terms, listed or not. */
  total: number;
  /** Of a term that no piece lists. */
  gaps: number;
  slack: number;
}

/**
 * Each shard gives all of its terms, so that a piece's best are exact: the engines' own error bounds can be too low.
 * A piece with more terms than this is declined, unless it lies on one shard.
 */
const SHARD_SIZE = 100_000;
const MAX_SIZE = 1000;
/** Of a sum of bounds. */
const ROUNDING_ERROR = 1e-9;

/** On data that follows Zipf's law, what a piece leaves out is then at most half of what the last winner has. */
const keptOf = (size: number): number => 2 * size + 20;

/** What lies beneath is kept for fewer. A winner that falls outside them in some slice is a small one. */
const detailedOf = (size: number): number => Math.ceil(1.25 * size) + 10;

/** The sum that a list is ordered by, or `_count`. Nothing else that a piece leaves out has a bound. */
const measureOf = ({ options, children }: Definition): Definition | '_count' | undefined => {
  const [path = '_count', direction = 'desc'] = Object.entries(listOf(options.order)[0] ?? {})[0] ?? [];
  if (direction !== 'desc') return undefined;
  return path === '_count'
    ? path
    : children.find(({ name, kind }) => kind === 'sum' && name === firstNameIn(path));
};

export const canKeepTopTerms = (definition: Definition): boolean => {
  const { kind, options } = definition;
  return (
    kind === 'terms' &&
    measureOf(definition) !== undefined &&
    options.script === undefined &&
    numberOption(options.min_doc_count, 1) === 1 &&
    numberOption(options.size, DEFAULT_LIST_SIZE) <= MAX_SIZE
  );
};

const standingsOver = (contents: Contents): Pick<Contents, 'combine'> => ({
  combine(parts) {
    const sums = [0, 1, 2].map((at) => sumOf(parts.map((part) => part[at] as number)));
    const buckets = (parts as Standing[]).map(([, , , bucket]) => (bucket ? [bucket] : []));
    return [...sums, ...combineKeyed(buckets, contents)] as Standing;
  },
});

interface Candidate {
  name: string;
  value: number;
  /** The most that it can have. */
  most: number;
  /** Undefined if a piece may have left out some of its documents, or if it has none. */
  bucket?: Keyed;
  isOpen: boolean;
}

/** The best first, by what is known of them. */
const candidatesIn = ({ list, gaps, slack }: TopTerms): Candidate[] =>
  list
    .map(([name, standing]): Candidate => {
      const [value, ownGaps, ownSlack, bucket] = standing as Standing;
      const isOpen = gaps + ownGaps > 0;
      const most = value + slack + ownSlack + ROUNDING_ERROR * (slack + Math.abs(value));
      return { name, value, most, isOpen, bucket: isOpen ? undefined : bucket };
    })
    .sort((a, b) => b.value - a.value);

/**
 * A `terms` over a field with too many values to list. Each piece keeps its best few and so bounds the rest. The answer
 * is exact where those bounds prove it, and is declined elsewhere. A term that may win although some slice left it out
 * is asked for over the whole window, which reads only its own documents.
 */
export const topTerms = (definition: Definition, planning: Planning): Merger<TopTerms> => {
  const { options, children } = definition;
  const size = numberOption(options.size, DEFAULT_LIST_SIZE);
  const kept = keptOf(size);
  const order = orderOf(definition, [String(options.field)]);
  const contents = planning.contentsOf(children);
  const standings = standingsOver(contents);
  const measure = measureOf(definition);
  const by = typeof measure === 'object' ? { sum: measure.options } : undefined;
  const valueIn = (bucket: JsonObject): number =>
    numberIn(by ? resultOf(bucket, 'by').value : bucket.doc_count);
  const valueOf = (metrics: JsonObject): number => order.criteria[0]?.read?.(metrics) ?? NaN;

  const named = planning.needs.termsOf(definition, 'edges');
  const best = { ...selectionOf(definition), size: kept, order: { [by ? 'by' : '_count']: 'desc' } };
  const bare: JsonObject = by ? { by } : {};
  const full = { ...contents.asks, ...bare };
  const hasDetails = named.size > 0 || Object.keys(contents.asks).length > Object.keys(bare).length;
  const lists = {
    ranks: asking('terms', { ...best, shard_size: SHARD_SIZE }, hasDetails ? bare : full),
    details: hasDetails
      ? asking(
          'terms',
          named.size > 0 ? including(definition, named) : { ...best, size: detailedOf(size) },
          full,
        )
      : undefined,
  };

  /** The terms that might be among the first `count`, going by what is known. */
  const contendersIn = (candidates: Candidate[], count: number): Candidate[] => {
    const least = candidates[size - 1]?.value ?? -Infinity;
    return candidates.filter(({ most }, i) => i < count || most >= least);
  };

  /** A sum may have negative parts. */
  const isWithinBounds = (whole: number, { value, most }: Candidate): boolean =>
    whole <= most && (by !== undefined || whole >= value);

  const forecast = (candidates: Candidate[], finishing: Finishing): JsonObject => {
    const finish = winnerFinisher(definition, contents, finishing);
    for (const { name, isOpen, bucket } of contendersIn(candidates, withRunnersUp(size)).slice(0, kept)) {
      finishing.needs.add(definition, isOpen ? 'whole' : 'edges', name);
      if (bucket) finish(bucket);
    }
    return {};
  };

  return {
    ask: asking('filter', { match_all: {} }, lists),
    read(result) {
      const ranks = resultOf(result, 'ranks');
      const listed = bucketsOf(ranks);
      // The text of a date or of a formatted number need not name it.
      if (ranks.doc_count_error_upper_bound !== 0 || listed[0]?.key_as_string !== undefined)
        decline('long_list');
      const other = numberIn(ranks.sum_other_doc_count);
      const gaps = Number(other > 0);
      const slack = gaps && Math.max(0, Math.min(...listed.map(valueIn)));
      const ranked = byKey(ranks);
      const detailed = hasDetails ? byKey(resultOf(result, 'details')) : ranked;
      const standingOf = (name: string): Standing => {
        const [exact, twin] = [ranked.get(name), detailed.get(name)];
        // The details are cut on each shard, so they are whole only if they count as many documents.
        if (twin && twin.doc_count === (exact ?? twin).doc_count)
          return [valueIn(twin), -gaps, -slack, [exactKey(twin), contents.read(twin)]];
        if (!exact) return [0, -gaps, -slack];
        return named.has(name) ? decline('long_list') : [valueIn(exact), 1 - gaps, -slack];
      };
      return {
        type: typeIn(keyOf(result, 'ranks')),
        list: [...new Set([...ranked.keys(), ...named])].map((name) => [name, standingOf(name)]),
        total: listed.reduce((count, bucket) => count + numberIn(bucket.doc_count), other),
        gaps,
        slack,
      };
    },
    combine: (parts) => ({
      type: listTypeOf(parts),
      list: combineKeyed(
        parts.map(({ list }) => list),
        standings,
      ),
      total: sumOf(parts.map(({ total }) => total)),
      gaps: sumOf(parts.map(({ gaps }) => gaps)),
      slack: sumOf(parts.map(({ slack }) => slack)),
    }),
    typeOf: ({ type }, finishing) => writtenTypeOf(type, definition, finishing),
    askDirectly(needs, fieldKinds) {
      const names = needs.termsOf(definition, 'whole');
      if (names.size + needs.termsOf(definition, 'edges').size > MAX_POOLING * kept) decline('long_list');
      const winners = askBeneathWinners(definition, contents, planning, needs, fieldKinds);
      if (names.size === 0) return winners;
      const aggs = {
        [directNameOf(definition, 'whole')]: asking(
          'terms',
          including(definition, names),
          sourcesOf(children),
        ),
      };
      return together([winners, { aggs, documents: documentsWith(definition, names, planning, fieldKinds) }]);
    },
    finish(part, finishing) {
      const candidates = candidatesIn(part);
      if (finishing.only) return forecast(candidates, finishing);
      const { direct, needs } = finishing;
      const fetched = byKey(direct && findResult(direct, directNameOf(definition, 'whole')));
      const asked = direct ? finishing.asked.termsOf(definition, 'whole') : new Set();
      const rows: Array<Row & { bucket?: Keyed }> = [];
      const open: Candidate[] = [];
      for (const candidate of candidates) {
        const { name, value, bucket, isOpen } = candidate;
        const whole = fetched.get(name);
        if (bucket)
          rows.push({ key: bucket[0], metrics: order.metricsOf(bucket, contents, finishing), bucket });
        else if (whole && isWithinBounds(valueOf(whole), candidate))
          rows.push({ key: exactKey(whole), metrics: whole });
        else if (isOpen && !asked.has(name)) open.push(candidate);
        else if (whole || value !== 0) decline('long_list');
      }
      const winners = order.sort(rows, finishing).slice(0, size);
      const last = winners[size - 1];
      const least = last ? valueOf(last.metrics) : -Infinity;
      const rivals = open.filter(({ most }) => most >= least);
      if (rivals.length > 0) {
        const likely = new Set(contendersIn(candidates, size));
        const wanted = rivals.some((each) => likely.has(each))
          ? rivals.filter((each) => likely.has(each))
          : rivals;
        if (wanted.length > kept) decline('long_list');
        for (const { name } of wanted) needs.add(definition, 'whole', name);
      } else if (part.gaps > 0 && !(part.slack * (1 + ROUNDING_ERROR) < least)) {
        decline('long_list');
      }
      const finish = winnerFinisher(definition, contents, finishing);
      return {
        doc_count_error_upper_bound: 0,
        sum_other_doc_count: winners.reduce(
          (left, { metrics }) => left - Number(metrics.doc_count),
          part.total,
        ),
        buckets: winners.map(({ bucket, metrics }) => (bucket ? finish(bucket) : metrics)),
      };
    },
  };
};
