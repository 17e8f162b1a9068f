import type { Json } from '../../json/json';
import { isObject } from '../../json/json';
import { decline } from '../../query/decline';

type MovingFunction = (values: number[]) => number;

const sum: MovingFunction = (values) => values.reduce((total, value) => total + value, 0);
const mean: MovingFunction = (values) => sum(values) / values.length;

const orNaN =
  (compute: MovingFunction): MovingFunction =>
  (values) =>
    values.length > 0 ? compute(values) : NaN;

/** Not `linearWeightedAvg`, which Elasticsearch 8.19 computes differently from earlier versions and OpenSearch. */
const FUNCTIONS = new Map<string, MovingFunction>([
  ['sum(values)', sum],
  ['unweightedAvg(values)', mean],
  ['min(values)', orNaN((values) => values.reduce((a, b) => Math.min(a, b)))],
  ['max(values)', orNaN((values) => values.reduce((a, b) => Math.max(a, b)))],
  [
    'stdDev(values,MovingFunctions.unweightedAvg(values))',
    (values) => {
      const centre = mean(values);
      return Math.sqrt(mean(values.map((value) => (value - centre) ** 2)));
    },
  ],
]);

/** The function that a `moving_fn` script names, if the script is nothing but one call of a built-in one. */
export const movingFunctionOf = (script: Json | undefined): MovingFunction => {
  const source = isObject(script) && (script.lang ?? 'painless') === 'painless' ? script.source : script;
  const text = typeof source === 'string' ? source.replace(/^\s*return\s|\s|;\s*$/g, '') : '';
  const call = /^MovingFunctions\.(.*)$/.exec(text)?.[1] ?? '';
  const alpha = Number(/^ewma\(values,(\d(?:\.\d+)?)\)$/.exec(call)?.[1]);
  if (Number.isNaN(alpha)) return FUNCTIONS.get(call) ?? decline('pipeline', 'moving_fn.script');
  return orNaN((values) => values.reduce((average, value) => value * alpha + average * (1 - alpha)));
};
