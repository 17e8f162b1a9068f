import type { AnswerNotes } from '../cluster/answer';
import type { Json } from '../json/json';
import { stringifyJson } from '../json/json';
import type { BucketPart } from './mergers/merger';
import type { Slice } from './plan/grid';
import { readBytes } from './spelling';

/** A part as it is stored: it is parsed only when it has to be merged again. */
export const encodePart = (part: BucketPart): Buffer => Buffer.from(stringifyJson(part as Json));

/** A part begins with its document count. */
export const isEmptyPart = (bytes: Buffer): boolean => bytes.toString('latin1', 0, 2) === '[0';

export const decodePart = (bytes: Buffer, notes: AnswerNotes): Promise<BucketPart> =>
  readBytes(bytes, notes) as Promise<BucketPart>;

export interface KeptSlice extends Slice {
  /** See `DataState.stampOf`. */
  stamp: string;
  /** The last of its indices to have begun. Absent if it holds no document. */
  index?: string;
  /** By the wall clock, since other nodes read it. */
  fetchedAt: number;
  /** Its share of the response that brought it. */
  responseBytes: number;
  bytes: Buffer;
}

/** Some of a page's slices, already merged, so that a top-up reads one part instead of each. */
export interface Summary {
  /** Names those slices and their stamps. */
  of: string;
  bytes: Buffer;
}

/** Neighbouring slices of one query, which are stored as one entry. */
export interface Page {
  slices: KeptSlice[];
  summary?: Summary;
}

type Sized<T> = Omit<T, 'bytes'> & { length: number };

export const PAGE_FORMAT = 4;

/** The entry's value is the bytes of each slice and then of the summary. */
export interface PageHeader {
  format: typeof PAGE_FORMAT;
  slices: Array<Sized<KeptSlice>>;
  summary?: Sized<Summary>;
}

const sized = <T extends { bytes: Buffer }>({ bytes, ...rest }: T): Sized<T> => ({
  ...rest,
  length: bytes.length,
});

export const encodePage = ({ slices, summary }: Page): { header: PageHeader; value: Buffer } => ({
  header: { format: PAGE_FORMAT, slices: slices.map(sized), summary: summary && sized(summary) },
  value: Buffer.concat([...slices, ...(summary ? [summary] : [])].map(({ bytes }) => bytes)),
});

export const decodePage = (header: PageHeader, value: Buffer): Page => {
  if (header.format !== PAGE_FORMAT) return { slices: [] };
  let at = 0;
  const take = (length: number): Buffer => value.subarray(at, (at += length));
  const slices = header.slices.map(({ length, ...slice }) => ({ ...slice, bytes: take(length) }));
  const { summary } = header;
  return { slices, summary: summary && { of: summary.of, bytes: take(summary.length) } };
};
