import type { Json } from './json';
import { RawNumber, stringifyJson } from './json';

/** Beyond any answer that can be parsed, and within the call stack. */
const MAX_MEASURED_DEPTH = 2000;

/** Finds roughly how long a value is as JSON without writing it, and stops once that is known to be too long. */
export class JsonMeasure {
  length = 0;
  /** Whether the native serialiser, which is several times faster, would lose nothing. */
  isPlain = true;

  constructor(
    private readonly maxLength: number,
    private readonly maxDepth = MAX_MEASURED_DEPTH,
  ) {}

  fits(value: Json | undefined, depth = 0): boolean {
    if (typeof value === 'string') return (this.length += value.length + 2) <= this.maxLength;
    if (typeof value === 'bigint' || value instanceof RawNumber) {
      this.isPlain = false;
      return this.fits(stringifyJson(value));
    }
    if ((this.length += 2) > this.maxLength || depth > this.maxDepth) return false;
    if (typeof value !== 'object' || value === null) return true;
    if (Array.isArray(value)) return value.every((item) => this.fits(item, depth + 1));
    for (const key in value) {
      this.length += key.length + 3;
      if (!this.fits(value[key], depth + 1)) return false;
    }
    return true;
  }
}

/** An estimate that errs on the short side. Counting stops just above `maxLength`. */
export const jsonLength = (value: Json | undefined, maxLength = Infinity): number => {
  const measure = new JsonMeasure(maxLength);
  measure.fits(value);
  return measure.length;
};
