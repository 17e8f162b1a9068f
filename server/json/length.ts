/** How many members of a list stand for all of it. */
const SAMPLES = 16;
const SCALAR_LENGTH = 4;
/** Deeper than any query that is cached, and well within the call stack. */
const MAX_MEASURED_DEPTH = 256;

/** Roughly how long a value is as JSON, for a small part of the cost of writing it. */
export const estimateJsonLength = (value: unknown, depth = 0): number => {
  if (typeof value === 'string') return value.length + 2;
  if (typeof value !== 'object' || value === null || depth > MAX_MEASURED_DEPTH) return SCALAR_LENGTH;
  let length = 2;
  if (Array.isArray(value)) {
    const step = Math.max(1, value.length / SAMPLES);
    for (let at = step / 2; at < value.length; at += step)
      length += (estimateJsonLength(value[Math.floor(at)], depth + 1) + 1) * step;
    return Math.round(length);
  }
  for (const key in value)
    length += key.length + 4 + estimateJsonLength((value as Record<string, unknown>)[key], depth + 1);
  return length;
};
