import { decline } from '../../query/decline';
import type { Fingerprint, ShardCopy } from '../change_detector';

/** One shard, as a fingerprint shows it. */
export interface Shard {
  /** Differs for an index that was deleted and made again. */
  id: string;
  index: string;
  number: number;
  hasSeqNos: boolean;
  /** Differs once its documents may show or lie in time differently, although none was written. */
  view: string;
  copies: ShardCopy[];
  /** Equal only if no copy was written to, reopened, refreshed or restarted. */
  counters: string;
  /** Differs once a refresh has begun or ended on any copy. */
  searchers: string;
}

/** One copy of a shard. Copies refresh on their own, so for a while each can show other documents. */
export interface Copy {
  shard: Shard;
  node: string;
}

const MAX_SHARDS = 5000;

export const keyOf = ({ shard, node }: Copy): string => `${shard.id} ${shard.view} ${node}`;

const searcherOf = ({ node, reopenings, refreshes }: ShardCopy): string =>
  `${node}:${reopenings}:${refreshes}`;

/** @param timeStamps For each index, a digest of how it maps the time field. */
export const shardsOf = ({ indices }: Fingerprint, timeStamps?: ReadonlyMap<string, string>): Shard[] => {
  const shards = (indices ?? decline('no_shard_statistics')).flatMap((index) =>
    index.shards.map((copies, number) => ({
      id: `${index.uuid}/${number}`,
      index: index.name,
      number,
      hasSeqNos: index.hasSeqNos,
      view: `${index.visibility} ${timeStamps?.get(index.name)}`,
      copies,
      counters: copies.map((copy) => [searcherOf(copy), copy.maxSeqNo, copy.writes]).join(),
      searchers: copies.map(searcherOf).join(),
    })),
  );
  if (shards.length > MAX_SHARDS) decline('too_large');
  if (shards.some(({ copies }) => copies.length === 0)) decline('probe_failed');
  return shards;
};

export const copiesOf = (shards: Shard[]): Copy[] =>
  shards.flatMap((shard) => shard.copies.map(({ node }) => ({ shard, node })));

/** Whether searches have seen the same documents ever since `before` was read. Only a refresh changes that. */
export const showsSameDocuments = (before: Shard | undefined, after: Shard): boolean =>
  before?.searchers === after.searchers && after.copies.every(({ isAtRest }) => isAtRest);
