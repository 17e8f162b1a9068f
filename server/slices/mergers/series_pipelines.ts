import { DAY, parseDuration } from '../../../common/duration';
import type { Json, JsonObject } from '../../json/json';
import { decline } from '../../query/decline';
import { calendarUnitOf } from '../plan/rounding';
import { double } from '../spelling';
import { firstNameIn, gapReaderOf, isPresent, pathOf } from './bucket_path';
import type { Definition } from './definition';
import { allowOptions, numberOption } from './definition';
import type { Finishing } from './merger';
import { place } from './merger';
import { movingFunctionOf } from './moving_functions';

/** From a histogram's values and keys to one result for each bucket, or none. */
type Series = (values: Array<number | undefined>, keys: number[]) => Array<JsonObject | undefined>;

const unitOf = (unit: Json): number => {
  const millis = calendarUnitOf(unit)?.millis ?? parseDuration(String(unit));
  const isLongCalendarUnit = (calendarUnitOf(unit)?.millis ?? 0) > 7 * DAY;
  return millis && !isLongCalendarUnit ? millis : decline('pipeline', 'derivative.unit');
};

const derivative = ({ unit }: JsonObject): Series => {
  const unitMs = unit === undefined ? undefined : unitOf(unit);
  return (values, keys) =>
    values.map((value, i) => {
      const before = values[i - 1];
      if (value === undefined || before === undefined) return undefined;
      const units = unitMs && ((keys[i] ?? NaN) - (keys[i - 1] ?? NaN)) / unitMs;
      return { value: double(value - before), normalized_value: units && double((value - before) / units) };
    });
};

const cumulativeSum = (): Series => (values) => {
  let sum = 0;
  return values.map((value) => ({ value: double((sum += value ?? 0)) }));
};

const serialDifference = (options: JsonObject): Series => {
  const lag = numberOption(options.lag, 1);
  return (values) =>
    values.map((value, i) => {
      const before = values[i - lag];
      return isPresent(value) && isPresent(before) ? { value: double(value - before) } : undefined;
    });
};

/** The window counts buckets that have a value, and passes over the others. */
const movingFunction = (options: JsonObject): Series => {
  const [size, shift] = [numberOption(options.window), numberOption(options.shift, 0)];
  const compute = movingFunctionOf(options.script);
  return (values) => {
    const present = values.filter(isPresent);
    let seen = 0;
    return values.map((value) => {
      if (!isPresent(value)) return undefined;
      const end = seen++ + shift;
      return { value: double(compute(present.slice(Math.max(0, end - size), Math.max(0, end)))) };
    });
  };
};

const KINDS = new Map<string, { options: string[]; create(options: JsonObject): Series }>([
  ['derivative', { options: ['gap_policy', 'unit'], create: derivative }],
  ['cumulative_sum', { options: [], create: cumulativeSum }],
  ['serial_diff', { options: ['gap_policy', 'lag'], create: serialDifference }],
  ['moving_fn', { options: ['gap_policy', 'window', 'shift', 'script'], create: movingFunction }],
]);

export const isSeriesPipeline = ({ kind }: Definition): boolean => KINDS.has(kind);

/** Each after the one that it reads. */
const inOrder = (waiting: Definition[]): Definition[] => {
  if (waiting.length === 0) return [];
  const waits = (each: Definition): boolean => waiting.some(({ name }) => name === firstNameIn(pathOf(each)));
  const ready = waiting.filter((each) => !waits(each));
  return ready.length > 0 ? [...ready, ...inOrder(waiting.filter(waits))] : decline('pipeline', 'cycle');
};

/**
 * The pipelines among a histogram's children that read across its buckets. They are never asked of the engine or
 * stored, but added to the finished buckets.
 */
export const seriesPipelinesOf = (
  children: Definition[],
): ((buckets: JsonObject[], finishing: Finishing) => void) => {
  const steps = inOrder(children.filter(isSeriesPipeline)).map((definition) => {
    const { kind, options } = definition;
    const pipeline = KINDS.get(kind) ?? decline('pipeline', kind);
    allowOptions(definition, ['buckets_path', ...pipeline.options]);
    const policy = kind === 'cumulative_sum' ? 'insert_zeros' : options.gap_policy;
    return {
      definition,
      read: gapReaderOf(pathOf(definition), children, policy),
      run: pipeline.create(options),
    };
  });
  return (buckets, finishing) => {
    if (finishing.only || finishing.needs.misses > 0) return;
    for (const { definition, read, run } of steps) {
      const type = definition.kind === 'derivative' ? 'derivative' : 'simple_value';
      const keys = buckets.map(({ key }) => Number(key));
      const results = run(buckets.map(read), keys);
      buckets.forEach((bucket, i) => results[i] && place(bucket, definition, type, results[i], finishing));
    }
  };
};
