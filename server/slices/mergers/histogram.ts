import type { JsonObject } from '../../json/json';
import { isObject } from '../../json/json';
import { bucketsOf, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { double } from '../spelling';
import type { Definition } from './definition';
import { allowOptions, numberOption, VALUE_SOURCE } from './definition';
import { heldBy, holding, inBucket } from './direct_parts';
import type { Keyed } from './keyed_buckets';
import { combineKeyed, finishKeyed, readKeyed } from './keyed_buckets';
import type { Merger, Planning } from './merger';
import { asking } from './merger';
import { isSeriesPipeline, seriesPipelinesOf } from './series_pipelines';

export type Bars = Array<Keyed<number>>;

/** In the order of their keys, without those that hold fewer than `least` documents. */
export const barsFrom = (bars: Bars, least: number): Bars =>
  bars.filter(([, [count]]) => count >= least).sort(([a], [b]) => a - b);

/** A numeric `histogram`. Its empty buckets are put in after the merge, by the engine's own arithmetic. */
export const histogram = (definition: Definition, planning: Planning): Merger<Bars> => {
  allowOptions(definition, [...VALUE_SOURCE, 'interval', 'offset', 'min_doc_count', 'extended_bounds']);
  const { extended_bounds: bounds, ...options } = definition.options;
  const [interval, offset] = [numberOption(options.interval), numberOption(options.offset, 0)];
  const least = numberOption(options.min_doc_count, 0);
  const [min, max] = isObject(bounds) ? [numberOption(bounds.min), numberOption(bounds.max)] : [];
  const round = (value: number): number => Math.floor((value - offset) / interval) * interval + offset;
  const after = (key: number): number => round(key + interval + interval / 2);

  // A date's empty buckets would need a `key_as_string`.
  if (least === 0 && typeof options.field === 'string')
    planning.requireField(options.field, ['integer', 'float']);
  const contents = planning.contentsOf(definition.children.filter((child) => !isSeriesPipeline(child)));
  const addPipelines = seriesPipelinesOf(definition.children);
  const blank = least === 0 ? planning.blank(asking('filter', { match_all: {} }, contents.asks)) : undefined;
  return {
    ask: asking('histogram', { ...options, min_doc_count: 1 }, contents.asks),
    read: (result) => readKeyed(result, contents).map(([key, ...rest]) => [Number(key), ...rest]),
    combine: (parts) => combineKeyed(parts, contents),
    askDirectly: (needs, fieldKinds) =>
      holding(
        definition,
        { ...definition.options, min_doc_count: Math.min(1, least) },
        contents.askDirectly(needs, fieldKinds),
      ),
    finish(part, finishing) {
      const bars = barsFrom(part, least);
      const empty =
        blank === undefined || finishing.only ? undefined : contents.read(resultOf(finishing.blanks, blank));
      const buckets: JsonObject[] = [];
      const held = heldBy(definition, finishing);
      const direct = new Map(bucketsOf(held ?? {}).map((bucket) => [Number(bucket.key), bucket]));
      const add = (bar: Keyed<number>): void => {
        const inBar = inBucket(finishing, held && (direct.get(bar[0]) ?? {}));
        buckets.push({ ...finishKeyed(bar, contents, inBar), key: double(bar[0]) });
      };
      let next = min === undefined ? Infinity : round(min);
      for (const bar of bars) {
        if (empty && bar[2] !== undefined) decline('formatted_value', 'histogram');
        for (; empty && next < bar[0]; next = after(next)) add([next, empty]);
        add(bar);
        next = after(bar[0]);
      }
      for (; empty && max !== undefined && next <= max; next = after(next)) add([next, empty]);
      addPipelines(buckets, finishing);
      return { buckets };
    },
  };
};
