import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { numberIn } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { double } from '../spelling';
import type { Definition } from './definition';
import { allowOptions, numberOption, VALUE_SOURCE } from './definition';
import type { Merger, Planning } from './merger';
import type { Moments } from './statistics';
import { combineMoments, DEFAULT_SIGMA, extendedStatsOf, statsOf, sumOf } from './statistics';

/** Dates and booleans come with a text form, which the engine gives only for values that it computed. */
const unformatted = (result: JsonObject, kind: string): JsonObject =>
  (result.value_as_string ?? result.sum_as_string) === undefined ? result : decline('formatted_value', kind);

/** `sum` and `value_count`. */
export const total = (definition: Definition): Merger<number> => {
  const { kind, options } = definition;
  allowOptions(definition, VALUE_SOURCE);
  return {
    ask: { [kind]: options },
    read: (result) => numberIn(unformatted(result, kind).value),
    combine: sumOf,
    finish: (value) => ({ value: kind === 'sum' ? double(value) : value }),
  };
};

/** `min` and `max`. The winning result is kept whole, with the engine's own `value_as_string`. */
export const extreme = (definition: Definition): Merger<JsonObject> => {
  const { kind, options } = definition;
  allowOptions(definition, [...VALUE_SOURCE, 'format']);
  const sign = kind === 'max' ? 1 : -1;
  const rank = ({ value }: JsonObject): number => (value === null ? -Infinity : sign * numberIn(value));
  return {
    ask: { [kind]: options },
    read: ({ meta: _meta, ...result }) => result,
    combine: (parts) => parts.reduce((best, part) => (rank(part) > rank(best) ? part : best)),
    finish: (result) => result,
  };
};

const fromMoments = (
  { kind, options }: Definition,
  asked: string,
  finish: (moments: Moments) => JsonObject,
): Merger<Moments> => ({
  ask: { [asked]: options },
  read(result) {
    const { count, sum, min, max, sum_of_squares: squares = 0 } = unformatted(result, kind);
    if (count === 0) return combineMoments([]);
    return [numberIn(count), numberIn(sum), numberIn(min), numberIn(max), numberIn(squares)];
  },
  combine: combineMoments,
  finish,
});

export const average = (definition: Definition): Merger<Moments> => {
  allowOptions(definition, VALUE_SOURCE);
  return fromMoments(definition, 'stats', (moments) => ({ value: statsOf(moments).avg }));
};

export const stats = (definition: Definition): Merger<Moments> => {
  allowOptions(definition, VALUE_SOURCE);
  return fromMoments(definition, 'stats', statsOf);
};

export const extendedStats = (definition: Definition): Merger<Moments> => {
  allowOptions(definition, [...VALUE_SOURCE, 'sigma']);
  const sigma = numberOption(definition.options.sigma, DEFAULT_SIGMA);
  return fromMoments(definition, 'extended_stats', (moments) => extendedStatsOf(moments, sigma));
};

type Mass = [count: number, latitudes: number, longitudes: number];

export const centroid = (definition: Definition, planning: Planning): Merger<Mass> => {
  allowOptions(definition, ['field']);
  // The centroid of shapes is weighted by their area, which the answer does not give.
  planning.requireField(String(definition.options.field), ['point']);
  return {
    ask: { geo_centroid: definition.options },
    read(result) {
      const count = numberIn(result.count);
      const { lat = 0, lon = 0 } = objectOf(result.location);
      return [count, count * numberIn(lat), count * numberIn(lon)];
    },
    combine: (parts) => [0, 1, 2].map((i) => sumOf(parts.map((part) => part[i] ?? 0))) as Mass,
    finish: ([count, latitudes, longitudes]) =>
      count > 0
        ? { location: { lat: double(latitudes / count), lon: double(longitudes / count) }, count }
        : { count },
  };
};
