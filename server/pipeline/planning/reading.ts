import { digest } from '../../json/digest';
import type { Query } from '../../query/query';
import type { Shape } from '../../query/shape';
import { shapeOf } from '../../query/shape';
import type { Traits } from '../../query/traits';
import { traitsOf } from '../../query/traits';
import type { Search } from '../call';

/** What a query says, whoever asks and whenever. */
interface QueryReading extends Omit<Shape, 'text'> {
  traits: Traits;
  /** The same for one query, wherever its window lies. */
  queryId: string;
}

/** Throws `UnreadableQuery`. `query` is the search's own, or what modifiers made of it. */
export const readQuery = ({ strategy, variant = {}, http }: Search, query: Query): QueryReading => {
  const endpoint = query.language === 'opaque' ? { ...http } : null;
  const { text, points, ranges } = shapeOf(query, { strategy, endpoint, variant });
  return { points, ranges, traits: traitsOf(query, strategy === 'count'), queryId: digest(text) };
};
