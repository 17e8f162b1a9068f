/*
 * What things really take in 64-bit V8, so that the size limit bounds the process's memory and not just the
 * answers' bytes. `bench/store_memory.ts` checks these figures against the heap.
 */

/** An entry's record and its boxed numbers, its slot in the table of keys, and its key's hash once evicted. */
export const ENTRY_BYTES = 460;
/** A label that some entry carries: its record, its set of entries, and its slot in the table of labels. */
export const TERM_BYTES = 250;
/** One entry carrying one label: a pointer each way, one of them in a hash table that is partly empty. */
export const POSTING_BYTES = 60;

const STRING_BYTES = 20;
/** A Buffer, its ArrayBuffer, and their native records. */
const BUFFER_BYTES = 300;
/** Below this a string is the cheaper container, and copying it out costs nothing to speak of. */
const SMALL_VALUE_BYTES = 4096;

export type PackedValue = string | Buffer;

export const stringBytes = (text: string): number =>
  STRING_BYTES + text.length * (Buffer.byteLength(text) === text.length ? 1 : 2);

/** A view keeps its whole allocation alive, such as Node's Buffer pool. One that nearly fills it is not worth a copy. */
const fillsAllocation = (value: Buffer): boolean => value.length >= 0.95 * value.buffer.byteLength;

/** What `pack` will keep. */
export const valueBytes = (value: Buffer): number => {
  if (value.length < SMALL_VALUE_BYTES) return STRING_BYTES + value.length;
  return BUFFER_BYTES + (fillsAllocation(value) ? value.buffer.byteLength : value.length);
};

export const pack = (value: Buffer): PackedValue => {
  if (value.length < SMALL_VALUE_BYTES) return value.toString('latin1');
  if (fillsAllocation(value)) return value;
  const copy = Buffer.allocUnsafeSlow(value.length);
  value.copy(copy);
  return copy;
};

export const unpack = (value: PackedValue): Buffer =>
  typeof value === 'string' ? Buffer.from(value, 'latin1') : value;
