import type { JsonObject } from '../../json/json';
import { bucketsOf, resultOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { gapReaderOf, isPresent, pathOf, requireClearOrder } from './bucket_path';
import type { Definition } from './definition';
import { allowOptions, numberOption } from './definition';
import type { Finishing } from './merger';
import { place } from './merger';
import type { Moments } from './statistics';
import { DEFAULT_SIGMA, extendedStatsOf, statsOf } from './statistics';

interface BucketValue {
  bucket: JsonObject;
  value: number;
}

type Summariser = (samples: BucketValue[], options: JsonObject) => JsonObject;

/** Added up plainly and in order, as the engine does here. */
const momentsOf = (samples: BucketValue[]): Moments =>
  samples.reduce<Moments>(
    ([count, sum, min, max, squares], { value }) => [
      count + 1,
      sum + value,
      Math.min(min ?? value, value),
      Math.max(max ?? value, value),
      squares + value * value,
    ],
    [0, 0, null, null, 0],
  );

const textKeyOf = ({ key, key_as_string: text = key }: JsonObject): string =>
  typeof text === 'string' ? text : decline('formatted_value', 'keys');

const extreme =
  (statistic: 'min' | 'max'): Summariser =>
  (samples) => {
    const value = statsOf(momentsOf(samples))[statistic];
    samples.forEach((sample) => requireClearOrder(sample.value, Number(value)));
    return {
      value,
      keys: samples.filter((sample) => sample.value === Number(value)).map(({ bucket }) => textKeyOf(bucket)),
    };
  };

const KINDS = new Map<string, [type: string, summary: Summariser]>([
  ['avg_bucket', ['simple_value', (samples) => ({ value: statsOf(momentsOf(samples)).avg })]],
  ['sum_bucket', ['simple_value', (samples) => ({ value: statsOf(momentsOf(samples)).sum })]],
  ['min_bucket', ['bucket_metric_value', extreme('min')]],
  ['max_bucket', ['bucket_metric_value', extreme('max')]],
  ['stats_bucket', ['stats_bucket', (samples) => statsOf(momentsOf(samples))]],
  [
    'extended_stats_bucket',
    [
      'extended_stats_bucket',
      (samples, { sigma }) => extendedStatsOf(momentsOf(samples), numberOption(sigma, DEFAULT_SIGMA)),
    ],
  ],
]);

const SOURCES = new Set(['date_histogram', 'auto_date_histogram', 'histogram', 'terms', 'multi_terms']);

export const isSiblingPipeline = ({ kind }: Definition): boolean => KINDS.has(kind);

/** A pipeline that sums up the buckets of one of its siblings. It is added to the finished bucket that holds both. */
export const siblingPipelineOf = (
  definition: Definition,
  siblings: Definition[],
): ((parent: JsonObject, finishing: Finishing) => void) => {
  const { kind, options } = definition;
  allowOptions(definition, ['buckets_path', 'gap_policy', 'sigma']);
  const [type, summarise] = KINDS.get(kind) ?? decline('pipeline', kind);
  const [name, ...rest] = pathOf(definition).split('>');
  const source =
    siblings.find((each) => each.name === name && SOURCES.has(each.kind)) ?? decline('pipeline', kind);
  const read = gapReaderOf(rest.join('>'), source.children, options.gap_policy);
  return (parent, finishing) => {
    const samples = bucketsOf(resultOf(parent, source.name)).flatMap((bucket) => {
      const value = read(bucket);
      return isPresent(value) ? { bucket, value } : [];
    });
    place(parent, definition, type, summarise(samples, options), finishing);
  };
};
