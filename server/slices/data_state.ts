import type { Shard } from '../changes/by_time/shards';
import { shardsOf } from '../changes/by_time/shards';
import type { Snapshot } from '../changes/by_time/snapshot';
import type { Prober, SliceChangeTracker } from '../changes/by_time/tracker';
import type { Fingerprint } from '../changes/change_detector';
import { digest } from '../json/digest';
import { decline } from '../query/decline';
import type { Query } from '../query/query';
import type { Span } from '../query/span';
import { contains, within } from '../query/span';
import type { SliceWork } from './slice_request';

const STAMP_LENGTH = 22;

/** A fingerprint, as one query sees it. */
interface Reading {
  fingerprint: Fingerprint;
  shards: Shard[];
  /** For each index, the metadata that the query can reach. */
  stamps: ReadonlyMap<string, string>;
  /** Stands for all of that. */
  reach: string;
}

export interface Confirmation {
  later: DataState;
  /** Whether the search saw the very documents that the earlier state has in `span`. */
  isConfirmed(span: Span): boolean;
}

const readingOf = async (
  work: SliceWork,
  { watch: { field } }: SliceChangeTracker,
  read: Fingerprint | undefined,
): Promise<Reading> => {
  const fingerprint = read ?? decline('probe_failed');
  if (!fingerprint.indices) decline('no_shard_statistics');
  const byTime: Query = {
    ...work.query,
    language: 'dsl',
    body: { size: 0, query: within(field, [{ from: 0, to: 1 }]) },
  };
  const [stamps, timeStamps] = await Promise.all(
    [work.query, byTime].map((query) => work.metadataStamps(query, fingerprint)),
  );
  if (!stamps || !timeStamps) return decline('changing');
  const reach = digest(JSON.stringify([[...stamps], fingerprint.mixedFormats]));
  return { fingerprint, shards: shardsOf(fingerprint, timeStamps), stamps, reach };
};

const proberOf = ({ access, hasSameRights, cost }: SliceWork): Prober => ({
  client: access.asCaller,
  hasSameRights,
  charge: (millis) => void (cost.probeMs += millis),
});

/** The documents in each stretch of time, and the metadata that one query can reach, at one moment. */
export class DataState {
  private constructor(
    readonly work: SliceWork,
    private readonly tracker: SliceChangeTracker,
    private readonly reading: Reading,
    readonly snapshot: Snapshot,
  ) {}

  static async read(
    work: SliceWork,
    tracker: SliceChangeTracker,
    fingerprint: Fingerprint | undefined,
  ): Promise<DataState> {
    const reading = await readingOf(work, tracker, fingerprint);
    return new DataState(work, tracker, reading, await tracker.read(reading.shards, proberOf(work)));
  }

  get fingerprint(): Fingerprint {
    return this.reading.fingerprint;
  }

  /** Nothing is known of any other time. */
  covers(span: Span): boolean {
    return contains(this.tracker.watch.coverage, span);
  }

  /** Changes with any metadata that the query can reach, in any of its indices. */
  get reach(): string {
    return this.reading.reach;
  }

  /**
   * Equal, on any node, only while the query has the same result in `span`. Only the indices that have documents there
   * count, so no other index can touch it by coming, going or changing.
   */
  stampOf(span: Span): string {
    const { stamp, indices } = this.snapshot.stateOf(span);
    return digest(`${stamp} ${indices.map((index) => this.reading.stamps.get(index)).join()}`).slice(
      0,
      STAMP_LENGTH,
    );
  }

  /** Looks again after a search. `hasRecentWrites` is whether that met any of `Snapshot.recentWritesIn`. */
  async confirm(hasRecentWrites: boolean): Promise<Confirmation> {
    const { work, tracker, snapshot } = this;
    const read = async (): Promise<Reading> => {
      const reading = await readingOf(work, tracker, await work.refingerprint());
      return reading.reach === this.reach ? reading : decline('changing');
    };
    const after = await read();
    const later = await tracker.readVisible(after.shards, proberOf(work));
    const latest = snapshot.mayHideRefresh(after.shards) ? await read() : after;
    return {
      later: new DataState(work, tracker, after, later),
      isConfirmed: hasRecentWrites ? () => false : snapshot.confirmedBy(later, latest.shards),
    };
  }

  /**
   * Whether the caller's rights and the metadata are still those of this state, so that what has been fetched since may
   * be stored. Stamps go by content, so only version numbers show a change that was made and undone meanwhile.
   */
  async isStillInForce(): Promise<boolean> {
    const { refingerprint, hasSameRights } = this.work;
    const [now, isSame] = await Promise.all([refingerprint({ readsMetadata: true }), hasSameRights()]);
    return isSame && now?.metadata === this.fingerprint.metadata;
  }
}
