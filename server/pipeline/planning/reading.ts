import { digest } from '../../json/digest';
import { stringifyJson } from '../../json/json';
import type { Query } from '../../query/query';
import type { Shape } from '../../query/shape';
import { shapeOf } from '../../query/shape';
import type { TimeBounds } from '../../query/time_bounds';
import { timeBoundsOf } from '../../query/time_bounds';
import type { Traits } from '../../query/traits';
import { traitsOf } from '../../query/traits';
import type { Search } from '../call';

/** What a query says, whoever asks and whenever. */
export interface Reading extends Omit<Shape, 'text'> {
  traits: Traits;
  /** Read when first asked for, since only `ttl: auto` needs them. */
  timeBounds(): TimeBounds;
  /** The same for one query, wherever its window lies. */
  queryId: string;
}

/** Throws `UnreadableQuery`. `query` is the search's own, or what modifiers made of it. */
export type Reader = (search: Search, query: Query) => Reading;

/** A front end may give the same object for a request that repeats byte for byte, which is then read once. */
export const createReader = (): Reader => {
  const known = new WeakMap<Query, { form: string; reading: Reading }>();
  return ({ strategy, variant = {}, http }, query) => {
    const endpoint = query.language === 'opaque' ? { ...http } : null;
    const form = stringifyJson([strategy, endpoint, variant]);
    const earlier = known.get(query);
    if (earlier?.form === form) return earlier.reading;

    const { text, points, ranges } = shapeOf(query, { strategy, endpoint, variant });
    let bounds: TimeBounds | undefined;
    const reading: Reading = {
      points,
      ranges,
      traits: traitsOf(query, strategy === 'count'),
      timeBounds: () => (bounds ??= timeBoundsOf(query)),
      queryId: digest(text),
    };
    known.set(query, { form, reading });
    return reading;
  };
};
