import type { JsonObject } from '../../json/json';
import { isObject } from '../../json/json';
import { bucketsOf, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { parseInstant } from '../../query/instant';
import type { Rounding } from '../plan/rounding';
import { roundingOf } from '../plan/rounding';
import { mayCutNarrow, mayCutWide } from './cutting';
import type { Definition } from './definition';
import { allowOptions, numberOption, VALUE_SOURCE } from './definition';
import type { Bars } from './histogram';
import { barsFrom } from './histogram';
import { combineKeyed, finishKeyed, readKeyed } from './keyed_buckets';
import type { Contents, Finishing, Merger, Planning } from './merger';
import { asking } from './merger';
import { isSeriesPipeline, seriesPipelinesOf } from './series_pipelines';
import { wholeContentsOf } from './whole_contents';

const OPTIONS = ['calendar_interval', 'fixed_interval', 'time_zone', 'offset', 'format', 'min_doc_count'];
/** With fewer buckets than this, edges that reach to a bucket's end would be much of the window. */
const FEW_BUCKETS = 24;
const MAX_EMPTY_BUCKETS = 10_000;

/**
 * Puts in the empty buckets that `min_doc_count: 0` calls for. Their keys and contents are the engine's own: the
 * same histogram is run over no documents, once across the whole window and once with the caller's bounds.
 */
const gapFillerOf = (
  { extended_bounds: bounds, ...options }: JsonObject,
  { intervalMs, offsetMs }: Rounding,
  contents: Contents,
  planning: Planning,
): ((bars: Bars, finishing: Finishing) => Bars) => {
  const { hull } = planning;
  const boundAt = (end: string): number | undefined =>
    isObject(bounds)
      ? (parseInstant(bounds[end], 'date_time||epoch_millis') ??
        decline('aggregation_option', 'extended_bounds'))
      : undefined;
  const [min, max] = [boundAt('min'), boundAt('max')];
  const margin = offsetMs === 0 ? 0 : Math.abs(offsetMs) + intervalMs;
  const all = {
    min: Math.min(hull.from, min ?? Infinity) - margin,
    max: Math.max(hull.to - 1, max ?? -Infinity) + margin,
  };
  if ((all.max - all.min) / intervalMs > MAX_EMPTY_BUCKETS) decline('too_large');
  const allName = planning.blank(
    asking('date_histogram', { ...options, extended_bounds: all }, contents.asks),
  );
  const isAll = isObject(bounds) && bounds.min === all.min && bounds.max === all.max;
  const paddingName = isAll
    ? allName
    : bounds && planning.blank({ date_histogram: { ...options, extended_bounds: bounds } });

  let known: { empties: Bars; positions: Map<unknown, number>; padding: unknown[] } | undefined;
  const learn = ({ blanks }: Finishing): NonNullable<typeof known> => {
    const empties = readKeyed<number>(resultOf(blanks, allName), contents);
    const padding = paddingName ? bucketsOf(resultOf(blanks, String(paddingName))).map(({ key }) => key) : [];
    return { empties, positions: new Map(empties.map(([key], i) => [key, i])), padding };
  };
  return (bars, finishing) => {
    const { empties, positions, padding } = (known ??= learn(finishing));
    const positionOf = (key: unknown): number => positions.get(key) ?? decline('bucket_seam');
    const filled = new Map(bars.map((bar) => [positionOf(bar[0]), bar]));
    const used = [...filled.keys(), ...padding.map(positionOf)];
    if (used.length === 0) return [];
    const first = Math.min(...used);
    return empties.slice(first, Math.max(...used) + 1).map((empty, i) => filled.get(first + i) ?? empty);
  };
};

/** On the time field its buckets can come whole from one piece, and then may hold what cannot be merged. */
export const dateHistogram = (definition: Definition, planning: Planning): Merger<Bars> => {
  allowOptions(definition, [...VALUE_SOURCE, ...OPTIONS, 'extended_bounds']);
  const { extended_bounds: bounds, ...options } = definition.options;
  const least = numberOption(options.min_doc_count, 0);
  const rounding = roundingOf(options);
  const onTime = options.field === planning.timeField && options.script === undefined;
  // Another field's gaps can lie anywhere in time.
  if (!onTime && least === 0) decline('aggregation_option', 'date_histogram.min_doc_count');
  if (isObject(bounds)) planning.ignoreInKey(bounds);

  const children = definition.children.filter((child) => !isSeriesPipeline(child));
  const isWide = (planning.hull.to - planning.hull.from) / rounding.intervalMs < FEW_BUCKETS;
  const isWhole = onTime && !(isWide ? mayCutWide(children) : mayCutNarrow(children, planning));
  if (isWhole) planning.keepWhole(rounding);
  else if (onTime && !isWide) planning.follow(rounding);
  const contents = isWhole ? wholeContentsOf(children) : planning.contentsOf(children);
  const addPipelines = seriesPipelinesOf(definition.children);
  const fillGaps = least === 0 ? gapFillerOf(definition.options, rounding, contents, planning) : undefined;
  return {
    ask: asking('date_histogram', { ...options, min_doc_count: 1 }, contents.asks),
    read: (result) => readKeyed(result, contents),
    combine: (parts) => combineKeyed(parts, contents),
    finish(part, finishing) {
      const bars = fillGaps ? fillGaps(part, finishing) : barsFrom(part, least);
      const buckets = bars.map((bar) => finishKeyed(bar, contents, finishing));
      addPipelines(buckets, finishing);
      return { buckets };
    },
  };
};
