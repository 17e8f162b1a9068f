import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import { shardsOf } from '../changes/by_time/shards';
import type { Snapshot } from '../changes/by_time/snapshot';
import type { SliceChangeTracker } from '../changes/by_time/tracker';
import type { Fingerprint } from '../changes/change_detector';
import { Answer } from '../cluster/answer';
import type { JsonObject } from '../json/json';
import { objectOf, stringifyJson } from '../json/json';
import { decline } from '../query/decline';
import type { HitCounting } from './hit_total';
import { mergeParts } from './merge';
import type { BucketPart, FieldKind } from './mergers/merger';
import type { KeptSlice } from './page';
import { encodePart } from './page';
import type { FetchedPieces } from './piece_search';
import { fetchPieces, searchAs } from './piece_search';
import type { Piece, Slice } from './plan/grid';
import { isSlice, isWideSlice } from './plan/grid';
import type { SlicePlan } from './plan/slice_plan';
import type { SlicePages } from './slice_pages';
import type { SliceWork } from './slice_request';

/** What has been learnt about a query from the cluster. It holds until the metadata changes. */
export interface QueryInfo {
  fieldKinds: ReadonlyMap<string, FieldKind>;
  counting: HitCounting;
  isValid: boolean;
}

export interface TopUpOptions {
  request: SliceWork;
  plan: SlicePlan;
  pages: SlicePages;
  tracker: SliceChangeTracker;
  info: QueryInfo;
  clock: Clock;
}

export interface ToppedUp {
  answer: Answer;
  /** The slices in the answer that an earlier request fetched. */
  reused: KeptSlice[];
  /** All kept slices in the answer. */
  kept: KeptSlice[];
  last: FetchedPieces;
  tookMs: number;
}

/** Where lists make the size of slices unknown, this many are fetched first to find it out. */
const TRIAL_SLICES = 4;
/** A stored bucket takes ten bytes or more, so this keeps a search well within `search.max_buckets`. */
const BYTES_PER_SEARCH = 300 * 1024;
const MAX_BYTES = 4 * 1024 * 1024;
const MAX_ATTEMPTS = 4;
/** Another node's clock may be this far ahead before its slices are distrusted. */
const MAX_SKEW_MS = 2 * SECOND;

/** One answer from stored slices and a search for the rest. */
export class TopUp {
  /** By their start. */
  private readonly held = new Map<number, KeptSlice>();
  private readonly fetched = new Set<KeptSlice>();
  /** Of the wide slices, in bytes. */
  private readonly sizes: number[] = [];
  private tookMs = 0;

  constructor(private readonly options: TopUpOptions) {}

  async run(): Promise<ToppedUp> {
    const { request, plan, pages, tracker, clock } = this.options;
    let snapshot = await tracker.read(request.fingerprint, request.access.asCaller, this.charge);
    for (const slice of pages.slices) {
      const kept = pages.find(slice);
      if (!kept) continue;
      const ageMs = clock.now() - kept.fetchedAt;
      if (!slice.isEdgeSlice) this.sizes.push(kept.bytes.length);
      if (ageMs <= request.maxAgeMs && ageMs >= -MAX_SKEW_MS) this.held.set(kept.from, kept);
    }
    this.dropChanged(snapshot);
    await this.fetchAhead(snapshot);

    // The answer is the state that the last search saw, so it has to be shown that the held slices belong to that.
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const pieces = pages.pieces.filter(({ from }) => !this.held.has(from));
      // Even a window of whole slices needs one search, for the form of the answer and the caller's rights.
      const rest = pieces.length > 0 ? pieces : [{ from: 0, to: 1 }];
      const held = [...this.held.values()];
      if (held.length === 0) return this.finish(rest, await this.fetch(rest, true), snapshot);

      const last = await this.fetch(rest, true, snapshot.recentWritesIn(plan.field, held));
      const { later, isCovered } = await this.probeAgain(snapshot);
      const isConfirmed = snapshot.confirmedBy(last.recent, later);
      const doubted = held.filter((slice) => !isConfirmed(slice));
      if (isCovered && doubted.length === 0) return this.finish(rest, last, snapshot);
      doubted.forEach(({ from }) => this.held.delete(from));
      this.dropChanged((snapshot = later));
    }
    return decline('changing');
  }

  private readonly charge = (millis: number): void => void (this.tookMs += Math.round(millis));

  private async refingerprint(): Promise<Fingerprint> {
    const { request } = this.options;
    const fingerprint = (await request.refingerprint()) ?? decline('probe_failed');
    return fingerprint.metadata === request.fingerprint.metadata ? fingerprint : decline('changing');
  }

  private async probeAgain(snapshot: Snapshot): Promise<{ later: Snapshot; isCovered: boolean }> {
    const { tracker, request } = this.options;
    const after = await this.refingerprint();
    const later = await tracker.readVisible(after, request.access.asCaller, this.charge);
    const latest = later === snapshot ? after : await this.refingerprint();
    return { later, isCovered: snapshot.coversWritesUntil(shardsOf(latest)) };
  }

  private dropChanged(snapshot: Snapshot): void {
    for (const kept of this.held.values())
      if (kept.stamp !== snapshot.stampOf(kept)) this.held.delete(kept.from);
  }

  /** How many slices one search may ask for. */
  private batchSize(): number {
    const { plan, pages } = this.options;
    // Empty slices say nothing about the size of the others.
    const largest = Math.max(...this.sizes);
    const filled = this.sizes.filter((size) => size * 4 >= largest);
    if (filled.length === 0) return plan.mayBeLarge ? TRIAL_SLICES : Infinity;
    const typical = filled.reduce((sum, size) => sum + size, 0) / filled.length;
    if (typical * pages.slices.filter(isWideSlice).length > MAX_BYTES) decline('too_large');
    return Math.max(TRIAL_SLICES, Math.floor(BYTES_PER_SEARCH / typical));
  }

  /** Fetches missing slices, the fullest first, until the rest fit into one search with the edges. */
  private async fetchAhead(snapshot: Snapshot): Promise<void> {
    const missing = this.options.pages.slices.filter(({ from }) => !this.held.has(from));
    missing.sort((a, b) => snapshot.countIn(a) - snapshot.countIn(b));
    for (let size = this.batchSize(); missing.length > size; size = this.batchSize()) {
      const batch = missing.splice(-size);
      this.keep(batch, await this.fetch(batch, false), snapshot);
    }
  }

  private async fetch(pieces: Piece[], isLast: boolean, recentWrites?: JsonObject): Promise<FetchedPieces> {
    const { request, plan, tracker, info } = this.options;
    const { cellMs } = tracker.watch;
    const fetched = await fetchPieces(request, plan, {
      pieces,
      cellMs,
      recentWrites,
      withBlanks: isLast,
      validate: !info.isValid,
    });
    info.isValid = true;
    info.counting.observe(objectOf(fetched.body.hits), fetched.matched);
    this.tookMs += fetched.tookMs;
    return fetched;
  }

  /** Keeps each slice whose documents were the ones that the tracker knew before. Gives the parts of the other pieces. */
  private keep(pieces: Piece[], { parts, seqNos }: FetchedPieces, snapshot: Snapshot): BucketPart[] {
    const { pages, clock } = this.options;
    const keepSlice = (slice: Slice, part: BucketPart): boolean => {
      const bytes = encodePart(part);
      if (!slice.isEdgeSlice) this.sizes.push(bytes.length);
      if (!seqNos || !snapshot.agreesWith(seqNos, slice)) return false;
      const kept = { ...slice, stamp: snapshot.stampOf(slice), fetchedAt: clock.now(), bytes };
      pages.put(kept);
      this.held.set(kept.from, kept);
      this.fetched.add(kept);
      return true;
    };
    return parts.filter((part, i) => {
      const piece = pieces[i];
      return !(piece && isSlice(piece) && keepSlice(piece, part));
    });
  }

  private async finish(pieces: Piece[], last: FetchedPieces, snapshot: Snapshot): Promise<ToppedUp> {
    const { request, plan, pages, info } = this.options;
    const { notes } = last.answer;
    const loose = this.keep(pieces, last, snapshot);
    const kept = [...this.held.values()].sort((a, b) => a.from - b.from);
    const parts = [...(await pages.summarise(kept, plan.contents, notes)), ...loose];
    const { total, aggregations } = mergeParts(plan, parts, last, info.fieldKinds);
    if (!info.counting.isSureOf(total)) {
      info.counting.observe(objectOf((await searchAs(request, plan, {})).body.hits), total);
    }
    const hits = info.counting.write(objectOf(last.body.hits), total);
    // As bytes, because empty buckets share their objects and a host may change the value.
    const bytes = Buffer.from(stringifyJson({ ...last.body, took: this.tookMs, hits, aggregations }));
    const reused = kept.filter((slice) => !this.fetched.has(slice));
    return { answer: Answer.fromBytes(bytes, notes), reused, kept, last, tookMs: this.tookMs };
  }
}
