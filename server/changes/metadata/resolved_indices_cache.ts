import { CircuitBreaker } from '../../../common/circuit_breaker';
import type { Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';
import type { ClusterAccess } from '../../cluster/client';
import type { Query } from '../../query/query';
import { PROBE_WAIT_MS } from '../change_detector';
import { CoalescedReads } from '../coalesced_reads';
import type { Target } from '../target';
import { targetOf, wildcardsOf } from '../target';
import type { ResolvedIndices } from './resolved_indices';

/** Counted from before a view was read. A change has to show within 10 s. */
const MAX_AGE_MS = 9 * SECOND;
/** From this age it is read again in the background, so that steady traffic never waits. */
const RENEW_AFTER_MS = 5 * SECOND;
/** A cluster in trouble is not asked again by every search. */
const RETRY_AFTER_MS = SECOND;
const NAME_BYTES = 200;
/** In index names, over all subjects. A subject itself counts as ten. */
const MAX_WEIGHT = 100_000;
const SUBJECT_WEIGHT = 10;

/** One caller's expression. */
export interface Subject {
  readonly key: string;
  readonly target: Target | undefined;
  /** Undefined if the cluster would not or could not say. */
  view?: ResolvedIndices;
  /** The latest view that it had, however old. */
  lastKnown?: ResolvedIndices;
  renewAt: number;
  expiresAt: number;
  /** The latest reading, while it is under way. */
  pending?: Promise<ResolvedIndices | undefined>;
  /** No account may resolve it, so waiting would not help. */
  isRefused?: boolean;
  lastFingerprint?: { digest: string; at: number };
}

export type ViewReader = (
  target: Target,
  access: ClusterAccess,
  previous?: ResolvedIndices,
) => Promise<ResolvedIndices | undefined>;

const weightOf = ({ key, lastKnown }: Subject): number =>
  SUBJECT_WEIGHT + Math.floor(key.length / NAME_BYTES) + (lastKnown?.facts.names.length ?? 0);

/** Keeps the views of one cluster young. */
export class ResolvedIndicesCache {
  private readonly subjects = new Map<string, Subject>();
  private weight = 0;
  private readonly rounds = new CoalescedReads<ResolvedIndices | undefined>();
  private readonly breaker: CircuitBreaker;
  private generation = 0;

  constructor(
    private readonly reader: ViewReader,
    private readonly clock: Clock,
    private readonly onFailure: (error: unknown) => void,
  ) {
    this.breaker = new CircuitBreaker(clock, PROBE_WAIT_MS);
  }

  subjectOf(query: Query, { asCaller }: ClusterAccess): Subject {
    const key = `${asCaller.id}\n${wildcardsOf(query)}\n${query.index}`;
    let subject = this.subjects.get(key);
    if (!subject) {
      const target = targetOf(query);
      const due = target ? -Infinity : Infinity;
      subject = { key, target, renewAt: due, expiresAt: due };
      this.keep(subject, undefined);
    }
    return subject;
  }

  /** Whether the subject's view may be used as it is. Begins a reading that nobody is to wait for, if one is due. */
  isCurrent(subject: Subject, access: ClusterAccess): boolean {
    const now = this.clock.monotonic();
    const isCurrent = now < subject.expiresAt;
    const isDue = isCurrent ? now >= subject.renewAt : this.breaker.isOpen(subject.key);
    if (isDue && !subject.pending) void this.begin(subject, access);
    return isCurrent;
  }

  async current(subject: Subject, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    if (this.isCurrent(subject, access)) return subject.view;
    if (!this.breaker.isOpen(subject.key)) await subject.pending;
    return this.isCurrent(subject, access) ? subject.view : this.read(subject, access);
  }

  /** A view that is read after this call began, or none if reading it is slow. */
  async read(subject: Subject, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    if (!this.breaker.isOpen(subject.key)) return this.begin(subject, access);
    if (!subject.pending) void this.begin(subject, access);
    return undefined;
  }

  private begin(subject: Subject, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    const pending = this.rounds.join(subject.key, () =>
      this.breaker.measure(subject.key, () => this.renew(subject, access)),
    );
    subject.pending = pending;
    void pending.then(() => {
      if (subject.pending === pending) subject.pending = undefined;
    });
    return pending;
  }

  /** Nothing that was read, or begun, before now is used again. */
  forget(): void {
    this.generation += 1;
    for (const subject of this.subjects.values()) if (subject.target) subject.expiresAt = -Infinity;
  }

  /** Makes room by dropping the subjects that were renewed longest ago. */
  private keep(subject: Subject, lastKnown: ResolvedIndices | undefined): void {
    this.drop(subject.key);
    subject.lastKnown = lastKnown;
    this.weight += weightOf(subject);
    for (const key of this.subjects.keys()) {
      if (this.weight <= MAX_WEIGHT) break;
      this.drop(key);
    }
    this.subjects.set(subject.key, subject);
  }

  private drop(key: string): void {
    const held = this.subjects.get(key);
    if (held) this.weight -= weightOf(held);
    this.subjects.delete(key);
  }

  private async renew(subject: Subject, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    const { clock, generation } = this;
    const startedAt = clock.monotonic();
    try {
      const view = subject.target && (await this.reader(subject.target, access, subject.lastKnown));
      subject.view = view;
      subject.isRefused = view === undefined;
      this.keep(subject, view ?? subject.lastKnown);
      subject.renewAt = startedAt + RENEW_AFTER_MS;
      subject.expiresAt = generation === this.generation ? startedAt + MAX_AGE_MS : -Infinity;
      return view;
    } catch (error) {
      this.onFailure(error);
      subject.renewAt = clock.monotonic() + RETRY_AFTER_MS;
      if (clock.monotonic() >= subject.expiresAt) {
        subject.view = undefined;
        subject.expiresAt = subject.renewAt;
      }
      return undefined;
    }
  }
}
