import { DAY, HOUR, MINUTE, SECOND } from '../../common/duration';
import { codeOf } from './statement';

/** How an ES|QL or SQL statement uses the clock. */
export interface ClockUse {
  /** The times that it compares a field with, as date math. */
  times: string[];
  /** It also uses the clock in a way that is not understood. */
  unreadable: boolean;
}

const UNITS: ReadonlyArray<[name: RegExp, millis: number]> = [
  [/^(?:ms|milliseconds?)$/i, 1],
  [/^(?:s|sec|seconds?)$/i, SECOND],
  [/^(?:m|min|minutes?)$/i, MINUTE],
  [/^(?:h|hours?)$/i, HOUR],
  [/^(?:d|days?)$/i, DAY],
  [/^(?:w|weeks?)$/i, 7 * DAY],
  [/^(?:mo|months?)$/i, 30 * DAY],
  [/^(?:q|quarters?)$/i, 91 * DAY],
  [/^(?:y|yr|years?)$/i, 365 * DAY],
];

const NOW = String.raw`NOW\s*\(\s*\)|CURRENT_TIMESTAMP\b(?:\s*\(\s*\))?`;
const TODAY = String.raw`(?:TODAY|CURDATE)\s*\(\s*\)|CURRENT_DATE\b(?:\s*\(\s*\))?`;
const STEP = String.raw`([+-])\s*(?:INTERVAL\s+)?(\d{1,9})\s*([a-z]+)\b`;
const CONDITION_START = String.raw`(?:\b(?:WHERE|AND|OR|NOT|WHEN)\s|[(,])\s*[\w.@"]+\s*[<>]=?`;

/** A plain field against the clock and whole steps from it, or the second half of a `BETWEEN`. */
const COMPARISON = new RegExp(
  String.raw`(?:${CONDITION_START}|\bAND\s)\s*(?:${NOW}|(${TODAY}))((?:\s*${STEP}){0,8})(?=\s*(?:$|[|),;]|\b(?!TO\b)[a-z]))`,
  'gi',
);
const ANY_CLOCK = /\b(?:NOW|TODAY|CURDATE|CURTIME)\s*\(|\bCURRENT_(?:TIMESTAMP|DATE|TIME)\b/i;
/** Kibana's time picker sets these parameters, so a time that is computed from them moves too. */
const FROM_PICKER = /\?_t(?:start|end)\s*[+-]|\bDATE_DIFF\s*\([^()]{0,500}\?_t(?:start|end)\b/i;

const MAY_USE_CLOCK = /now|today|cur(?:date|time|rent_)|trange|\?_t/i;
/** Reading a longer one would hold up other searches. */
const MAX_LENGTH = 64 * 1024;

/** NaN if a unit is unknown. */
const millisOf = (steps: string): number => {
  let millis = 0;
  for (const [, sign, amount, unit = ''] of steps.matchAll(new RegExp(STEP, 'gi'))) {
    millis += Number(`${sign}${amount}`) * (UNITS.find(([name]) => name.test(unit))?.[1] ?? NaN);
  }
  return millis;
};

export const clockUseOf = (language: 'esql' | 'sql', text: string): ClockUse => {
  if (!MAY_USE_CLOCK.test(text)) return { times: [], unreadable: false };
  if (text.length > MAX_LENGTH) return { times: [], unreadable: true };
  const code = codeOf(text.replace(/\b(INTERVAL\s+)'(\d+)'/gi, '$1$2'), language)
    .replace(/\s+/g, ' ')
    .replace(/ BETWEEN /gi, ' >= ')
    .replace(/\bTRANGE ?\(([^,()]{1,100})\)/gi, '(t > NOW() - $1)');
  const times: string[] = [];
  const rest = code.replace(COMPARISON, (comparison: string, today: string | undefined, steps: string) => {
    const millis = millisOf(steps);
    if (Number.isNaN(millis)) return comparison;
    times.push(`now${today ? '/d' : ''}${millis < 0 ? '-' : '+'}${Math.ceil(Math.abs(millis) / SECOND)}s`);
    return ' ';
  });
  return { times, unreadable: ANY_CLOCK.test(rest) || FROM_PICKER.test(code) };
};
