/*
 * What things really take in 64-bit V8, so that the size limit bounds the process's memory and not just the
 * answers' bytes. `bench/store_memory.ts` checks these figures against the heap.
 */

/** An entry's record and its boxed numbers, its slots in the key and idle tables, and its ghost once evicted. */
export const ENTRY_BYTES = 420;
/** A label that some entry carries: its record, its set of entries, and its slot in the table of labels. */
export const TERM_BYTES = 250;
/** One entry carrying one label: a pointer each way, one of them in a hash table that is partly empty. */
export const POSTING_BYTES = 44;

const STRING_BYTES = 20;
/** A Buffer, its ArrayBuffer, and their native records. */
const BUFFER_BYTES = 300;
/** Below this a string is the cheaper container, and copying it out costs nothing to speak of. */
const SMALL_VALUE_BYTES = 4096;

export type PackedValue = string | Buffer;

export const stringBytes = (text: string): number =>
  STRING_BYTES + text.length * (Buffer.byteLength(text) === text.length ? 1 : 2);

export const valueBytes = (value: Buffer): number =>
  value.length + (value.length < SMALL_VALUE_BYTES ? STRING_BYTES : BUFFER_BYTES);

/** A flat copy. V8 keeps a substring as a view of its parent, so a field's name could pin a whole query. */
export const ownString = (text: string): string => JSON.parse(JSON.stringify(text)) as string;

/** Never keeps a view of a larger allocation, such as Node's Buffer pool, since that would pin all of it. */
export const pack = (value: Buffer): PackedValue => {
  if (value.length < SMALL_VALUE_BYTES) return value.toString('latin1');
  if (value.length === value.buffer.byteLength) return value;
  const copy = Buffer.allocUnsafeSlow(value.length);
  value.copy(copy);
  return copy;
};

export const unpack = (value: PackedValue): Buffer =>
  typeof value === 'string' ? Buffer.from(value, 'latin1') : value;
