/**
 * The values of one piece of the window, as the engine's quantiles of them. Samples are never merged into coarser
 * ones: a quantile of the window is sought in all of them at once, so the grouping of parts adds no error.
 */
export type Sample = [count: number, convention: number, float32s: string];

/** Which of `count` sorted values an engine gives as a quantile. Between two of them it interpolates. */
type Convention = (share: number, count: number) => number;

/** Rounding must not put a position just beside the whole number that it stands for. */
const EPSILON = 1e-9;

const CONVENTIONS: readonly Convention[] = [
  // OpenSearch.
  (share, count) => Math.min(count - 1, Math.floor(share * count)),
  // Elasticsearch from 8.9.
  (share, count) => share * (count - 1),
  // Elasticsearch before that.
  (share, count) => Math.min(count - 1, Math.max(0, share * count - 0.5)),
];

const [UNINTERPOLATED, FROM_THE_ENDS, FROM_THE_MIDDLES] = [0, 1, 2];
/** Of a sample that holds each of its values. */
const EVERY_VALUE = -1;

const at = (values: ArrayLike<number>, index: number): number => values[index] as number;

const positionsOf = (convention: number, shares: readonly number[], count: number): number[] =>
  shares.map((share) => (CONVENTIONS[convention] as Convention)(share, count));

const isNear = (a: number, b: number): boolean =>
  Math.abs(a - b) <= EPSILON * Math.max(Math.abs(a), Math.abs(b));

/** The values themselves, given that two quantiles or more lie between any two of them. */
const valuesBehind = (quantiles: number[], positions: number[], count: number): number[] => {
  let next = 0;
  return Array.from({ length: count }, (_, index) => {
    while (next < positions.length - 1 && at(positions, next) < index - EPSILON) next++;
    if (at(positions, next) < index + EPSILON) return at(quantiles, next);
    const [a, b] = [next - 2, next - 1];
    const slope = (at(quantiles, b) - at(quantiles, a)) / (at(positions, b) - at(positions, a));
    const value = at(quantiles, b) + slope * (index - at(positions, b));
    // What is left of a zero is rounding error.
    return Math.abs(value) < EPSILON * Math.abs(slope) ? 0 : value;
  });
};

const explains = (values: number[], quantiles: number[], positions: number[]): boolean =>
  positions.every((position, i) => {
    const [low, high] = [at(values, Math.floor(position)), at(values, Math.ceil(position))];
    const error = low + (high - low) * (position % 1) - at(quantiles, i);
    return Math.abs(error) <= EPSILON * Math.max(Math.abs(low), Math.abs(high));
  });

/** Where values repeat, a quantile can be seen to be interpolated between two of them. It becomes the lower one. */
const withoutInterpolation = (quantiles: number[], positions: number[]): number[] =>
  quantiles.map((value, i) => {
    const [first, last] = [Math.floor(at(positions, i)), Math.ceil(at(positions, i))];
    let [low, high] = [i, i];
    while (low > 0 && at(positions, low) > first) low--;
    while (high < positions.length - 1 && at(positions, high) < last) high++;
    const [below, above] = [at(quantiles, low), at(quantiles, high)];
    return isNear((value - below) / (above - below), at(positions, i) % 1) ? below : value;
  });

/** This near either end, a digest keeps its values apart. */
const TAIL = 0.02;

/** An answer does not say which engine gave it. Where the quantiles do not show it either, it matters little. */
const conventionOf = (quantiles: number[], shares: readonly number[], count: number): number => {
  if (quantiles[0] !== quantiles[1] || quantiles.at(-1) !== quantiles.at(-2)) return FROM_THE_ENDS;
  const shown = [FROM_THE_ENDS, FROM_THE_MIDDLES].find((convention) =>
    withoutInterpolation(quantiles, positionsOf(convention, shares, count)).some(
      (value, i) => value !== quantiles[i],
    ),
  );
  const steps = positionsOf(UNINTERPOLATED, shares, count);
  const risesWithinStep = shares.some(
    (share, i) =>
      Math.min(share, 1 - share) < TAIL && steps[i] === steps[i + 1] && quantiles[i] !== quantiles[i + 1],
  );
  return shown ?? (risesWithinStep ? FROM_THE_MIDDLES : UNINTERPOLATED);
};

/** The share of all values that a digest can smear over the gap between two that repeat, at the median. */
const SMEAR = 0.06;

/** Measured values seldom have more digits than a float, and means of them nearly always do. */
const looksMeasured = (value: number): boolean =>
  Math.fround(value) === value || Number(value.toPrecision(9)) === value;

/** Turns each short ramp of means between two repeated values back into the step that has the same mean. */
const withoutSmears = (quantiles: number[], shares: readonly number[]): number[] => {
  const sharp = [...quantiles];
  for (let low = 1; low < quantiles.length; low++) {
    const below = at(quantiles, low);
    if (below !== quantiles[low - 1] || !looksMeasured(below)) continue;
    let high = low + 1;
    while (high < quantiles.length && !looksMeasured(at(quantiles, high))) high++;
    const [above, from, to] = [at(quantiles, high), at(shares, low), at(shares, high)];
    if (high === low + 1 || above !== quantiles[high + 1] || above === below) continue;
    if (at(shares, high - 1) - at(shares, low + 1) > SMEAR * (from + to) * (2 - from - to)) continue;
    let step = from;
    for (let i = low; i < high; i++) {
      const mean = (at(quantiles, i) + at(quantiles, i + 1)) / 2;
      step += ((at(shares, i + 1) - at(shares, i)) * (above - mean)) / (above - below);
    }
    for (let i = low + 1; i < high; i++) sharp[i] = at(shares, i) < step ? below : above;
  }
  return sharp;
};

const pack = (values: number[]): string => Buffer.from(Float32Array.from(values).buffer).toString('base64');

/**
 * @param shares Ascending. They begin with 0 and one that is next to it, and end likewise at 1.
 * @param step The widest gap between two of them.
 */
export const sampleOf = (
  quantiles: number[],
  shares: readonly number[],
  step: number,
  count: number,
): Sample => {
  if (count * step <= 1 / 2) {
    for (const convention of CONVENTIONS.keys()) {
      const positions = positionsOf(convention, shares, count);
      const values = valuesBehind(quantiles, positions, count);
      if (explains(values, quantiles, positions)) return [count, EVERY_VALUE, pack(values)];
    }
  }
  const convention = conventionOf(quantiles, shares, count);
  const plain = withoutInterpolation(quantiles, positionsOf(convention, shares, count));
  return [count, convention, pack(withoutSmears(plain, shares))];
};

/** A stretch that is this many times emptier than its neighbour is taken for a gap between two peaks. */
const GAP = 4;

/** Says how many values of a sample are at most `limit`. */
class Ranks {
  /** The stretch that held the latest limit, and the count along it. As a search closes in, most limits stay there. */
  private from = NaN;
  private to = NaN;
  private base = NaN;
  private density = NaN;

  constructor(
    private readonly sample: Sample,
    private readonly values: Float32Array,
    private readonly shares: readonly number[],
  ) {}

  upTo(limit: number): number {
    if (!(limit >= this.from && limit < this.to)) this.moveTo(limit);
    return this.base + this.density * (limit - this.from);
  }

  private moveTo(limit: number): void {
    const { values, shares } = this;
    const [count, convention] = this.sample;
    let index = -1;
    for (let next = values.length; next - index > 1;) {
      const middle = (index + next) >> 1;
      if ((values[middle] as number) <= limit) index = middle;
      else next = middle;
    }
    const isLast = index === values.length - 1;
    this.from = index < 0 ? -Number.MAX_VALUE : (values[index] as number);
    this.to = isLast ? Infinity : (values[index + 1] as number);
    this.base = isLast ? count : index + 1;
    this.density = 0;
    if (index < 0 || isLast || convention === EVERY_VALUE) return;

    const position = CONVENTIONS[convention] as Convention;
    this.base = Math.floor(position(shares[index] as number, count) + EPSILON) + 1;
    const between = Math.max(
      0,
      Math.ceil(position(shares[index + 1] as number, count) - EPSILON) - this.base,
    );
    const isGap = this.slopeAt(index) > GAP * Math.min(this.slopeAt(index - 1), this.slopeAt(index + 1));
    if (isGap) this.base += between / 2;
    else this.density = between / (this.to - this.from);
  }

  private slopeAt(index: number): number {
    const { values, shares } = this;
    if (index < 0 || index + 1 >= values.length) return Infinity;
    return (
      ((values[index + 1] as number) - (values[index] as number)) /
      (at(shares, index + 1) - at(shares, index))
    );
  }
}

const FLOAT = new Float32Array(1);
const BITS = new Int32Array(FLOAT.buffer);

/** Floats, numbered in their order. */
const ordinalOf = (value: number): number => {
  FLOAT[0] = Math.abs(value);
  return Math.sign(value) * at(BITS, 0);
};

const floatAt = (ordinal: number): number => {
  BITS[0] = Math.abs(ordinal);
  return ordinal < 0 ? -at(FLOAT, 0) : at(FLOAT, 0);
};

/** 19.99 and not 19.989999771118164. */
const shortestFor = (float: number): number =>
  Number.isInteger(float)
    ? float
    : ([6, 7, 8]
        .map((digits) => Number(float.toPrecision(digits)))
        .find((each) => Math.fround(each) === float) ?? float);

/** Gives the least value, to seven digits, that has more than a given share of all values at or below it. */
export const quantilesOf = (samples: Sample[], shares: readonly number[]): ((share: number) => number) => {
  const total = samples.reduce((sum, [count]) => sum + count, 0);
  const floats = new Float32Array(samples.length * shares.length);
  const bytes = Buffer.from(floats.buffer);
  let [used, least, most] = [0, Infinity, -Infinity];
  const ranks = samples.map((sample) => {
    const values = floats.subarray(used, (used += bytes.write(sample[2], used * 4, 'base64') / 4));
    least = Math.min(least, at(values, 0));
    most = Math.max(most, at(values, values.length - 1));
    return new Ranks(sample, values, shares);
  });
  return (share) => {
    let [low, high] = [ordinalOf(least), ordinalOf(most)];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const limit = floatAt(middle);
      let count = 0;
      for (const each of ranks) count += each.upTo(limit);
      if (count > share * total + EPSILON) high = middle;
      else low = middle + 1;
    }
    return shortestFor(floatAt(low));
  };
};
