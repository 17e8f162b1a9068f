/** Numbers in [0, 1) that depend on `state` alone. */
export const mulberry32 = (state: number) => (): number => {
  state = (state + 0x6d2b79f5) | 0;
  let mixed = Math.imul(state ^ (state >>> 15), state | 1);
  mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
  return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
};

/** Random choices that are the same for the same seed. */
export const seededRandom = (seed: number) => {
  const real = mulberry32(Math.imul(seed, 0x9e3779b1));
  const between = (least: number, most: number) => least + Math.floor(real() * (most - least + 1));
  const chance = (probability: number) => real() < probability;
  return {
    real,
    between,
    chance,
    pick: <T>(choices: readonly T[]) => choices[between(0, choices.length - 1)],
    maybe: <T>(probability: number, value: T) => (chance(probability) ? value : undefined),
    several: <T>(least: number, most: number, make: (i: number) => T) =>
      Array.from({ length: between(least, most) }, (_, i) => make(i)),
  };
};

export type Random = ReturnType<typeof seededRandom>;
