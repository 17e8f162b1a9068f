import type { ExplainedQuery } from '../../../common/api';

export interface Difference {
  /** As a modifier would name it. */
  path: string;
  /** JSON text, absent where that side lacks the part. */
  before?: string;
  after?: string;
}

const isContainer = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null;

function* compare(before: unknown, after: unknown, path: string, separator = '.'): Generator<Difference> {
  if (isContainer(before) && isContainer(after) && Array.isArray(before) === Array.isArray(after)) {
    const [first, second] = [new Map(Object.entries(before)), new Map(Object.entries(after))];
    for (const key of new Set([...first.keys(), ...second.keys()])) {
      yield* compare(first.get(key), second.get(key), path + separator + key);
    }
  } else if (before !== after) {
    yield { path, before: JSON.stringify(before), after: JSON.stringify(after) };
  }
}

/** The parts in which two forms of a query differ. The order of keys is no difference. */
export const differencesOf = (before: ExplainedQuery, after: ExplainedQuery): Difference[] => [
  ...compare(before.params, after.params, '', '?'),
  ...compare(before.body, after.body, '', ''),
];
