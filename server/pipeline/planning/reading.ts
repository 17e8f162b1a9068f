import type { ChangeDetector } from '../../changes/change_detector';
import type { ClusterAccess } from '../../cluster/client';
import { digest } from '../../json/digest';
import { normalForm } from '../../query/normal_form';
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

/** Further fields keep their bounds as they are. */
const MAX_FIELDS_LOOKED_UP = 4;

/** The query's normal form, and the way to that of whatever modifiers make of it. Few need the mapping for that. */
export const normaliserFor = async (
  query: Query,
  detector: ChangeDetector,
  access: ClusterAccess,
): Promise<{ normal: Query; normalise(changed: Query): Query }> => {
  const doubtful = new Set<string>();
  const normal = normalForm(query, (field) => void doubtful.add(field));
  if (doubtful.size === 0) return { normal, normalise: normalForm };
  const fields = [...doubtful].slice(0, MAX_FIELDS_LOOKED_UP);
  const formats = await Promise.all(fields.map((field) => detector.dateFormats(query, access, field)));
  const normalise = (each: Query): Query => normalForm(each, (field) => formats[fields.indexOf(field)]);
  return { normal: normalise(query), normalise };
};

/** Throws `UnreadableQuery`. `query` is the normal form of the search's own, or of what modifiers made of it. */
export const readQuery = ({ strategy, variant = {}, http }: Search, query: Query): QueryReading => {
  const endpoint = query.language === 'opaque' ? { ...http } : null;
  const { text, points, ranges } = shapeOf(query, { strategy, endpoint, variant });
  return { points, ranges, traits: traitsOf(query, strategy === 'count'), queryId: digest(text) };
};
