import type { Copy } from './shards';

/** Copies that one search can reach, and the `preference` that takes it to them. */
export interface Route<T extends Copy> {
  copies: T[];
  preference: string;
}

interface RouteDraft<T> {
  copies: T[];
  number: number;
  preferred: Set<string>;
  /** The nodes that hold other copies of the same shards. */
  avoided: Set<string>;
}

/** Each index adds clauses and buckets to a search, and the engine limits both. */
const INDICES_PER_SEARCH = 40;

/**
 * Sequence numbers run per shard, and only `preference` can address one. It does so in every index at once. Among
 * the preferred nodes the engine picks at random, so those must hold exactly one copy of each shard on a route.
 */
export const routesTo = <T extends Copy>(copies: T[]): Array<Route<T>> => {
  const drafts: Array<RouteDraft<T>> = [];
  for (const copy of copies) {
    const { shard, node } = copy;
    const others = shard.copies.map((each) => each.node).filter((other) => other !== node);
    const fits = ({ copies: taken, number, preferred, avoided }: RouteDraft<T>): boolean =>
      number === shard.number &&
      taken.length < INDICES_PER_SEARCH &&
      (others.length === 0 || (!avoided.has(node) && !others.some((other) => preferred.has(other))));
    let draft = drafts.find(fits);
    if (!draft) {
      draft = { copies: [], number: shard.number, preferred: new Set(), avoided: new Set() };
      drafts.push(draft);
    }
    draft.copies.push(copy);
    if (others.length > 0) draft.preferred.add(node);
    for (const other of others) draft.avoided.add(other);
  }
  return drafts.map(({ copies: taken, number, preferred }) => ({
    copies: taken,
    preference: `_shards:${number}${preferred.size > 0 ? `|_prefer_nodes:${[...preferred].join()}` : ''}`,
  }));
};
