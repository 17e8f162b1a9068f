export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

const UNITS = { d: DAY, h: HOUR, m: MINUTE, s: SECOND, ms: 1 } as const;

/** Milliseconds in a duration such as `30s` or `1.5h`, or undefined if the text is not one. */
export const parseDuration = (text: string): number | undefined => {
  const found = /^(\d{1,9}(?:\.\d{1,3})?)(ms|s|m|h|d)$/.exec(text);
  return found ? Math.round(Number(found[1]) * UNITS[found[2] as keyof typeof UNITS]) : undefined;
};

/** For durations that a schema has already checked. */
export const toMillis = (text: string): number => {
  const millis = parseDuration(text);
  if (millis === undefined) throw new Error(`"${text}" is not a duration`);
  return millis;
};

/** The shortest text that `parseDuration` reads back as the same number of milliseconds. */
export const formatDuration = (millis: number): string => {
  const whole = Math.round(millis);
  const [unit, size] = Object.entries(UNITS).find(([, each]) => whole >= each && whole % each === 0) ?? [
    's',
    1,
  ];
  return `${whole / size}${unit}`;
};
