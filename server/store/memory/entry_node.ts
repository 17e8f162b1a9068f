import type { Contender } from '../admission';
import type { Entry, EntrySummary } from '../store';
import type { PackedValue } from './footprint';
import { ENTRY_BYTES, POSTING_BYTES, stringBytes, unpack, valueBytes } from './footprint';
import type { Term } from './label_index';
import { labelsOf } from './label_index';
import type { Linked } from './segments';

/** An entry as memory holds it. Its header is kept as JSON, whose size is known, or empty if it has none. */
export interface EntryNode extends Linked<EntryNode>, Contender {
  readonly kind: Entry['kind'];
  readonly header: string;
  readonly value: PackedValue;
  readonly ttl: Entry['ttl'];
  terms: Array<Term<EntryNode>>;
  hits: number;
  /** Wall time, only for display. */
  readonly storedAt: number;
  /** Monotonic times. */
  readonly fetchedAt: number;
  usedAt: number;
  /** The place in this node's purges up to which no refresh selects it. */
  mark: number;
}

/** Rule, user, query and cluster. */
const PLAIN_LABELS = 4;

export const nodeBytes = ({ key, value, labels }: Entry, header: string): number =>
  ENTRY_BYTES +
  stringBytes(key) +
  stringBytes(header) +
  valueBytes(value) +
  POSTING_BYTES *
    (labels.indices.length + labels.fields.length + (labels.goneWith?.length ?? 0) + PLAIN_LABELS);

export const entryOf = ({ key, kind, header, value, terms, costMs, ttl }: EntryNode): Entry => ({
  key,
  kind,
  header: header === '' ? undefined : JSON.parse(header),
  value: unpack(value),
  labels: labelsOf(terms),
  costMs,
  ttl,
});

export const summaryOf = ({
  key,
  kind,
  terms,
  costMs,
  ttl,
  bytes,
  storedAt,
  hits,
}: EntryNode): EntrySummary => ({
  key,
  kind,
  labels: labelsOf(terms),
  costMs,
  ttl,
  bytes,
  storedAt,
  hits,
});
