import { DAY, HOUR, MINUTE, SECOND } from '../../../common/duration';
import type { JsonObject } from '../../json/json';
import { isObject, objectOf } from '../../json/json';
import { bucketsOf, numberIn, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { zoneOf } from '../plan/time_zone';
import { double } from '../spelling';
import type { Definition } from './definition';
import { allowOptions, flatten, isList, numberOption } from './definition';
import type { Bars } from './histogram';
import { barsFrom } from './histogram';
import { combineKeyed, finishKeyed, readKeyed } from './keyed_buckets';
import type { BucketPart, Finishing, Merger, Planning } from './merger';
import { asking, place } from './merger';
import { isSeriesPipeline, seriesPipelinesOf } from './series_pipelines';

interface Unit {
  name: string;
  letter: string;
  /** As the engine reckons it, and at the most. */
  millis: number;
  longestMs: number;
  /** How many of them a bucket may span. */
  multiples: number[];
}

const UNITS: readonly Unit[] = [
  { name: 'second', letter: 's', millis: SECOND, longestMs: SECOND, multiples: [1, 5, 10, 30] },
  { name: 'minute', letter: 'm', millis: MINUTE, longestMs: MINUTE, multiples: [1, 5, 10, 30] },
  { name: 'hour', letter: 'h', millis: HOUR, longestMs: HOUR, multiples: [1, 3, 12] },
  { name: 'day', letter: 'd', millis: DAY, longestMs: DAY, multiples: [1, 7] },
  { name: 'month', letter: 'M', millis: 30 * DAY, longestMs: 31 * DAY, multiples: [1, 3] },
  { name: 'year', letter: 'y', millis: 365 * DAY, longestMs: 366 * DAY, multiples: [1, 5, 10, 20, 50, 100] },
];

const DEFAULT_BUCKETS = 10;
/** Each top-up has the engine list them all, for their keys. */
const MAX_UNITS = 15_000;
/** No clock change adds more to a day. */
const CLOCK_CHANGE_MS = 2 * HOUR;

const widestOf = ({ multiples }: Unit): number => Math.max(...multiples);

/** How TSVB counts documents. No other script is run outside the engine. */
const isCountScript = ({ kind, options }: Definition): boolean => {
  const { buckets_path: paths, script, gap_policy: _policy, ...others } = options;
  const { source, lang, ...rest } = objectOf(script);
  return (
    kind === 'bucket_script' &&
    isObject(paths) &&
    JSON.stringify([paths, source, lang, others, rest]) ===
      JSON.stringify([{ count: '_count' }, 'count * 1', 'expression', {}, {}])
  );
};

/** With the times of the first and the last document. */
type TimeBars = [bars: Bars, first: number, last: number] | [];

/**
 * The engine takes the finest unit of which the documents span few enough, and joins neighbours from the first
 * document on. Pieces are asked in the unit that suits the window. Documents that leave much of the window empty call
 * for a finer one, which OpenSearch takes or not depending on its segments, so they are declined.
 */
export const autoDateHistogram = (definition: Definition, planning: Planning): Merger<TimeBars> => {
  allowOptions(definition, ['field', 'buckets', 'time_zone', 'format', 'minimum_interval']);
  const { buckets, minimum_interval: minimum = 'second', ...options } = definition.options;
  const { hull, timeField: field } = planning;
  if (options.field !== field) decline('aggregation_option', 'auto_date_histogram.field');
  const target = numberOption(buckets, DEFAULT_BUCKETS);
  const units = UNITS.slice(UNITS.findIndex(({ name }) => name === minimum));
  if (units[0]?.name !== minimum) decline('aggregation_option', 'auto_date_histogram.minimum_interval');
  const suits = (unit: Unit): boolean =>
    Math.floor((hull.to - 1 - hull.from) / target) <= widestOf(unit) * unit.millis;
  const suited = units.findIndex(suits);
  const [finer, unit = decline('too_large'), coarser] = [units[suited - 1], units[suited], units[suited + 1]];
  if ((hull.to - hull.from) / unit.millis > MAX_UNITS) decline('too_large');
  const zone = zoneOf(String(options.time_zone ?? 'UTC'));

  // The engine cuts lists and hits in each unit, before it joins the units to buckets.
  const cut = flatten(definition.children).find(
    ({ kind, options: { from } }) => isList(kind) || from !== undefined,
  );
  if (cut) decline('not_mergeable', `${cut.kind} in auto_date_histogram`);

  const counts = definition.children.filter(isCountScript);
  const others = definition.children.filter((child) => !isCountScript(child));
  const contents = planning.contentsOf(others.filter((child) => !isSeriesPipeline(child)));
  const addPipelines = seriesPipelinesOf(definition.children);
  const blankBucket = planning.blank(asking('filter', { match_all: {} }, contents.asks));
  const bounds = { min: hull.from, max: hull.to - 1 };
  const candidates = (coarser ? [unit, coarser] : [unit]).map((each) => ({
    unit: each,
    blank: planning.blank({
      date_histogram: { ...options, calendar_interval: each.name, extended_bounds: bounds },
    }),
  }));

  /** The unit that the engine would take, and its buckets from the first document to the last. */
  const choose = (first: number, last: number, { blanks }: Finishing): [Unit, JsonObject[]] => {
    const clockChange = Math.abs(zone(last) - zone(first));
    // Hours of another length are not rounded to days as their documents are.
    if (clockChange % HOUR !== 0) decline('auto_interval');
    const slack = finer?.name === 'day' || finer?.name === 'month' ? CLOCK_CHANGE_MS : 0;
    if (finer && last - first - slack < target * widestOf(finer) * finer.longestMs) decline('auto_interval');
    for (const { unit: each, blank } of candidates) {
      const all = bucketsOf(resultOf(blanks, blank));
      const spanned = all.filter(
        ({ key }, i) => Number(key) <= last && Number(all[i + 1]?.key ?? Infinity) > first,
      );
      const most = target * widestOf(each);
      if (spanned.length > most) continue;
      // A shard goes by rough lengths, and beneath other buckets by a count that can be one too high.
      const mayGoUp =
        last - Number(spanned[0]?.key) > most * each.millis ||
        (definition.parents.length > 0 && spanned.length === most);
      if (!mayGoUp) return [each, spanned];
      break;
    }
    return decline('auto_interval');
  };

  return {
    ask: asking(
      'filter',
      { match_all: {} },
      {
        times: { stats: { field } },
        bars: asking(
          'date_histogram',
          { ...options, calendar_interval: unit.name, min_doc_count: 1 },
          contents.asks,
        ),
      },
    ),
    read(result) {
      const { count, min, max } = resultOf(result, 'times');
      if (count === 0) return [];
      return [
        readKeyed(resultOf(result, 'bars'), contents),
        Math.floor(numberIn(min)),
        Math.floor(numberIn(max)),
      ];
    },
    combine(parts) {
      const filled = parts.filter((part): part is [Bars, number, number] => part.length > 0);
      if (filled.length === 0) return [];
      return [
        combineKeyed(
          filled.map(([bars]) => bars),
          contents,
        ),
        Math.min(...filled.map((part) => part[1])),
        Math.max(...filled.map((part) => part[2])),
      ];
    },
    finish([bars, first = 0, last = 0], finishing) {
      if (!bars) {
        if (finer && definition.parents.length === 0) decline('auto_interval');
        return { buckets: [], interval: `1${units[0]?.letter}` };
      }
      const [chosen, spanned] = choose(first, last, finishing);
      const multiple = chosen.multiples.find((each) => Math.ceil(spanned.length / each) <= target) ?? 1;
      const starts = spanned.filter((_, i) => i % multiple === 0);
      const groups = starts.map((): BucketPart[] => []);
      let at = 0;
      for (const [key, part] of barsFrom(bars, 1)) {
        while (key >= Number(starts[at + 1]?.key ?? Infinity)) at++;
        groups[at]?.push(part);
      }
      const empty = contents.read(resultOf(finishing.blanks, blankBucket));
      const finished = starts.map(({ key, key_as_string: text }, i) => {
        const part = groups[i]?.length ? contents.combine(groups[i]) : empty;
        const bucket = finishKeyed([Number(key), part, String(text)], contents, finishing);
        for (const script of counts)
          place(bucket, script, 'simple_value', { value: double(part[0]) }, finishing);
        return bucket;
      });
      addPipelines(finished, finishing);
      return { buckets: finished, interval: `${multiple}${chosen.letter}` };
    },
  };
};
