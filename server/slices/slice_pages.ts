import { setImmediate as nextTurn } from 'timers/promises';
import type { AnswerNotes } from '../cluster/answer';
import { digest } from '../json/digest';
import { lengthOf, overlap } from '../query/span';
import type { Entry, PurgeMark, Store, WriteResult } from '../store/store';
import type { BucketPart, Contents } from './mergers/merger';
import type { KeptSlice, Page, PageHeader } from './page';
import { decodePage, decodePart, encodePage, encodePart } from './page';
import type { Piece, Slice } from './plan/grid';
import { cellFor, isSlice } from './plan/grid';

/**
 * Pages lie on an absolute grid, so a time-shifted twin has pages of its own, and those that a window has left
 * behind expire like any other entry.
 */
const SLICES_PER_PAGE = 16;
/** After this much has been parsed and merged, other requests get a turn. */
const BYTES_PER_TURN = 256 * 1024;

interface OpenPage extends Page {
  key: string;
  isChanged: boolean;
  /** The summary that this request read last. */
  read?: { key: string; part: BucketPart };
}

/** The stored slices of one query on one grid, for the time of one request. */
export class SlicePages {
  readonly slices: Slice[];
  /** What a direct search cost when these pages were last written. Zero if there are none. */
  directCostMs = 0;
  /** Whether a slice has been put since they were read or saved. */
  hasNewSlices = false;
  /** By `placeOf`. */
  private readonly pages = new Map<string, OpenPage>();

  private constructor(
    private readonly store: Store,
    readonly width: number,
    readonly pieces: Piece[],
  ) {
    this.slices = pieces.filter(isSlice);
  }

  /** @param isUsable Leaves out the slices that are too old. */
  static async open(
    store: Store,
    queryKey: string,
    width: number,
    pieces: Piece[],
    isUsable: (slice: KeptSlice) => boolean,
  ): Promise<SlicePages> {
    const pages = new SlicePages(store, width, pieces);
    const places = new Set(pages.slices.map((slice) => pages.placeOf(slice)));
    await Promise.all(
      [...places].map(async (place) => {
        const key = digest(`slices ${queryKey} ${width} ${place}`);
        const entry = (await store.get<PageHeader>(key))?.entry;
        const page = entry ? decodePage(entry.header, entry.value) : { slices: [] };
        pages.pages.set(place, { ...page, slices: page.slices.filter(isUsable), key, isChanged: false });
        pages.directCostMs = Math.max(pages.directCostMs, entry?.costMs ?? 0);
      }),
    );
    return pages;
  }

  /** Edge slices have pages of their own, so that they do not displace the wide slices that a longer window uses. */
  private placeOf({ from, isEdgeSlice }: Slice): string {
    const width = isEdgeSlice ? cellFor(this.width) : this.width;
    return `${isEdgeSlice ? 'edge ' : ''}${Math.floor(from / (width * SLICES_PER_PAGE))}`;
  }

  private pageOf(slice: Slice): OpenPage {
    return this.pages.get(this.placeOf(slice)) as OpenPage;
  }

  private byPage(slices: KeptSlice[]): Map<OpenPage, KeptSlice[]> {
    const groups = new Map<OpenPage, KeptSlice[]>();
    for (const slice of slices) {
      const page = this.pageOf(slice);
      const group = groups.get(page);
      if (group) group.push(slice);
      else groups.set(page, [slice]);
    }
    return groups;
  }

  /** The stored results for the window's slices, which may be out of date. */
  stored(): KeptSlice[] {
    return this.slices.flatMap(
      (slice) =>
        this.pageOf(slice).slices.find(
          ({ from, to, signature }) =>
            from === slice.from && to === slice.to && signature === slice.signature,
        ) ?? [],
    );
  }

  /** How much of the window `slices` cover. */
  shareOf(slices: Slice[]): number {
    return lengthOf(slices) / lengthOf(this.pieces);
  }

  put(slice: KeptSlice): void {
    const page = this.pageOf(slice);
    // Two windows a little apart can need one stretch of time under two signatures.
    const others = page.slices.filter((kept) => !overlap(kept, slice));
    const twin = page.slices
      .filter((kept) => overlap(kept, slice) && kept.signature !== slice.signature)
      .slice(-1);
    page.slices = [...others, ...twin, slice];
    // It may hold the data of a slice that has just gone, which would then outlive `memory.expireAfterWrite`.
    page.summary = undefined;
    page.isChanged = this.hasNewSlices = true;
  }

  /** The merged result of `slices`, as one part for each page. */
  async summarise(
    slices: KeptSlice[],
    contents: Pick<Contents, 'combine'>,
    notes: AnswerNotes,
  ): Promise<BucketPart[]> {
    const parts: BucketPart[] = [];
    let bytesRead = 0;
    const decode = async (bytes: Buffer): Promise<BucketPart> => {
      bytesRead += bytes.length;
      if (bytesRead > BYTES_PER_TURN) bytesRead = await nextTurn(bytes.length);
      return decodePart(bytes, notes);
    };
    const readOrMerge = async (page: OpenPage, used: KeptSlice[], of: string): Promise<BucketPart> => {
      if (page.summary?.of === of) return decode(page.summary.bytes);
      let [each, waitingBytes]: [BucketPart[], number] = [[], 0];
      for (const { bytes } of used) {
        if (waitingBytes > BYTES_PER_TURN) [each, waitingBytes] = [[contents.combine(each)], 0];
        each.push(await decode(bytes));
        waitingBytes += bytes.length;
      }
      const part = contents.combine(each);
      page.summary = { of, bytes: encodePart(part) };
      page.isChanged = true;
      return part;
    };
    for (const [page, used] of this.byPage(slices)) {
      const of = digest(
        used
          .map(({ from, signature, stamp, fetchedAt }) => `${from},${signature},${stamp},${fetchedAt}`)
          .join(' '),
      );
      const key = `${of} ${notes.bigIntegers}`;
      if (page.read?.key !== key) page.read = { key, part: await readOrMerge(page, used, of) };
      parts.push(page.read.part);
    }
    return parts;
  }

  recordHits(reused: KeptSlice[]): void {
    for (const { key } of this.byPage(reused).keys()) this.store.recordHit(key);
  }

  /** Stores the pages that changed. */
  save({ labels, ...details }: Pick<Entry, 'labels' | 'costMs' | 'use'>, mark: PurgeMark): WriteResult[] {
    this.hasNewSlices = false;
    return [...this.pages.values()]
      .filter(({ isChanged }) => isChanged)
      .map((page) => {
        page.isChanged = false;
        // Retention deletes the oldest index first, so a page is of use until the index of its last slice goes.
        const goneWith = [...page.slices]
          .sort((a, b) => a.from - b.from)
          .flatMap(({ index }) => index ?? [])
          .slice(-1);
        const entry = { key: page.key, ...encodePage(page), labels: { ...labels, goneWith }, ...details };
        return this.store.set({ ...entry, kind: 'slices' }, mark);
      });
  }
}
