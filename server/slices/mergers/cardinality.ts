import type { Json } from '../../json/json';
import { bucketsOf } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import type { Definition } from './definition';
import { allowOptions, isList, valueSourceOf } from './definition';
import { exactKey } from './keyed_buckets';
import type { Merger, Planning } from './merger';

/** How many values a piece may have: in all, and in one bucket of a list. The engine counts each as a bucket. */
const PIECE_LIMIT = { alone: 50_000, inList: 20_000 };
/** How many values one count may reach. */
const WINDOW_LIMIT = 250_000;

/** In base 64, a 53-bit hash of each value as a double. Two of 100,000 values share one in one case in 1.8 million. */
type Hashes = string;

const mixed = (hash: number): number => {
  const once = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return (twice ^ (twice >>> 16)) >>> 0;
};

/** Never 0. */
const hashOf = (text: string): number => {
  let [low, high] = [text.length, 0x9e3779b9];
  for (let i = 0; i < text.length; i++) {
    low = mixed(low ^ text.charCodeAt(i)) + high;
    high = mixed(high + low);
  }
  return (high >>> 11) * 2 ** 32 + mixed(low) || 1;
};

const pack = (hashes: Float64Array, count = hashes.length): Hashes =>
  Buffer.from(hashes.buffer, 0, count * hashes.BYTES_PER_ELEMENT).toString('base64');

const countIn = (hashes: Hashes): number =>
  Buffer.byteLength(hashes, 'base64') / Float64Array.BYTES_PER_ELEMENT;

/** By open addressing, which takes a fraction of the time that a `Set` does. */
const unionOf = (parts: Hashes[]): Hashes => {
  const all = new Float64Array(parts.reduce((sum, part) => sum + countIn(part), 0));
  const bytes = Buffer.from(all.buffer);
  parts.reduce((offset, part) => offset + bytes.write(part, offset, 'base64'), 0);
  const slots = new Float64Array(2 ** Math.ceil(Math.log2(2 * Math.min(all.length, WINDOW_LIMIT) + 1)));
  const mask = slots.length - 1;
  let count = 0;
  for (let i = 0; i < all.length; i++) {
    const hash = all[i] as number;
    let slot = hash & mask;
    while (slots[slot] !== 0 && slots[slot] !== hash) slot = (slot + 1) & mask;
    if (slots[slot] === hash) continue;
    if (count === WINDOW_LIMIT) decline('long_list');
    all[count++] = slots[slot] = hash;
  }
  return pack(all, count);
};

const textOf = (key: Json): string => String(typeof key === 'object' ? Number(key) : key);

/** The true count: each piece lists its values, and those that several pieces share count once. */
export const cardinality = (definition: Definition, planning: Planning): Merger<Hashes> => {
  allowOptions(definition, ['field', 'script', 'missing', 'precision_threshold', 'execution_hint']);
  const { field, script } = definition.options;
  // `terms` would turn what a script makes of a value into the type of its field.
  if (field !== undefined && script !== undefined) decline('aggregation_option', 'cardinality.script');
  if (typeof field === 'string')
    planning.requireField(field, ['text', 'ip', 'integer', 'float', 'boolean', 'date']);
  const limit = definition.parents.some(isList) ? PIECE_LIMIT.inList : PIECE_LIMIT.alone;
  return {
    // Global ordinals ignore masking, and on a live index each top-up would have them built again for the whole field.
    ask: { terms: { ...valueSourceOf(definition), size: limit, shard_size: limit, execution_hint: 'map' } },
    read(result) {
      if (result.sum_other_doc_count !== 0) decline('long_list');
      return pack(Float64Array.from(bucketsOf(result), (bucket) => hashOf(textOf(exactKey(bucket)))));
    },
    combine: unionOf,
    finish: (hashes) => ({ value: countIn(hashes) }),
  };
};
