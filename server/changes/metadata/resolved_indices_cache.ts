import { CircuitBreaker } from '../../../common/circuit_breaker';
import type { Clock } from '../../../common/clock';
import { SECOND } from '../../../common/duration';
import type { ClusterAccess } from '../../cluster/client';
import type { Query } from '../../query/query';
import { PROBE_WAIT_MS } from '../change_detector';
import { CoalescedReads } from '../../cluster/coalesced_reads';
import type { Target } from '../target';
import { targetOf, wildcardsOf } from '../target';
import type { ResolvedIndices } from './resolved_indices';

/** Counted from before the indices were resolved. A change has to show within 10 s. */
const MAX_AGE_MS = 9 * SECOND;
/** From this age it is read again in the background, so that steady traffic never waits. */
const RENEW_AFTER_MS = 5 * SECOND;
/** A cluster in trouble is not asked again by every search. */
const RETRY_AFTER_MS = SECOND;
const NAME_BYTES = 200;
/** In index names, over all expressions. An expression itself counts as ten. */
const MAX_WEIGHT = 100_000;
const EXPRESSION_WEIGHT = 10;

/** One caller's expression. */
export interface CallerExpression {
  readonly key: string;
  readonly target: Target | undefined;
  /** Undefined if the cluster would not or could not say. */
  resolved?: ResolvedIndices;
  /** What it last resolved to, however old. */
  lastKnown?: ResolvedIndices;
  renewAt: number;
  expiresAt: number;
  /** The latest reading, while it is under way. */
  pending?: Promise<ResolvedIndices | undefined>;
  /** No account may resolve it, so waiting would not help. */
  isRefused?: boolean;
  lastFingerprint?: { digest: string; at: number };
}

export type IndicesResolver = (
  target: Target,
  access: ClusterAccess,
  previous?: ResolvedIndices,
) => Promise<ResolvedIndices | undefined>;

const weightOf = ({ key, lastKnown }: CallerExpression): number =>
  EXPRESSION_WEIGHT + Math.floor(key.length / NAME_BYTES) + (lastKnown?.facts.names.length ?? 0);

/** Keeps the resolved indices of one cluster's callers current. */
export class ResolvedIndicesCache {
  private readonly expressions = new Map<string, CallerExpression>();
  private weight = 0;
  private readonly reads = new CoalescedReads<ResolvedIndices | undefined>();
  private readonly breaker: CircuitBreaker;
  private generation = 0;

  constructor(
    private readonly resolver: IndicesResolver,
    private readonly clock: Clock,
    private readonly onFailure: (error: unknown) => void,
  ) {
    this.breaker = new CircuitBreaker(clock, PROBE_WAIT_MS);
  }

  expressionOf(query: Query, { asCaller }: ClusterAccess): CallerExpression {
    const key = `${asCaller.id}\n${wildcardsOf(query)}\n${query.index}`;
    let expression = this.expressions.get(key);
    if (!expression) {
      const target = targetOf(query);
      const due = target ? -Infinity : Infinity;
      expression = { key, target, renewAt: due, expiresAt: due };
      this.keep(expression, undefined);
    }
    return expression;
  }

  /** Whether `expression.resolved` may be used as it is. Begins a reading that nobody is to wait for, if one is due. */
  isCurrent(expression: CallerExpression, access: ClusterAccess): boolean {
    const now = this.clock.monotonic();
    const isCurrent = now < expression.expiresAt;
    const isDue = isCurrent ? now >= expression.renewAt : this.breaker.isOpen(expression.key);
    if (isDue && !expression.pending) void this.begin(expression, access);
    return isCurrent;
  }

  async current(expression: CallerExpression, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    if (this.isCurrent(expression, access)) return expression.resolved;
    if (!this.breaker.isOpen(expression.key)) await expression.pending;
    return this.isCurrent(expression, access) ? expression.resolved : this.read(expression, access);
  }

  /** Resolved after this call began, or undefined if resolving it is slow. */
  async read(expression: CallerExpression, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    if (!this.breaker.isOpen(expression.key)) return this.begin(expression, access);
    if (!expression.pending) void this.begin(expression, access);
    return undefined;
  }

  private begin(expression: CallerExpression, access: ClusterAccess): Promise<ResolvedIndices | undefined> {
    const pending = this.reads.join(expression.key, () =>
      this.breaker.measure(expression.key, () => this.renew(expression, access)),
    );
    expression.pending = pending;
    void pending.then(() => {
      if (expression.pending === pending) expression.pending = undefined;
    });
    return pending;
  }

  /** After it was seen to be out of date. */
  expire(expression: CallerExpression): void {
    if (expression.target) expression.expiresAt = -Infinity;
  }

  /** Nothing that was read, or begun, before now is used again. */
  forget(): void {
    this.generation += 1;
    for (const expression of this.expressions.values()) this.expire(expression);
  }

  /** Makes room by dropping the expressions that were renewed longest ago. */
  private keep(expression: CallerExpression, lastKnown: ResolvedIndices | undefined): void {
    this.drop(expression.key);
    expression.lastKnown = lastKnown;
    this.weight += weightOf(expression);
    for (const key of this.expressions.keys()) {
      if (this.weight <= MAX_WEIGHT) break;
      this.drop(key);
    }
    this.expressions.set(expression.key, expression);
  }

  private drop(key: string): void {
    const held = this.expressions.get(key);
    if (held) this.weight -= weightOf(held);
    this.expressions.delete(key);
  }

  private async renew(
    expression: CallerExpression,
    access: ClusterAccess,
  ): Promise<ResolvedIndices | undefined> {
    const { clock, generation } = this;
    const startedAt = clock.monotonic();
    try {
      const resolved =
        expression.target && (await this.resolver(expression.target, access, expression.lastKnown));
      expression.resolved = resolved;
      expression.isRefused = resolved === undefined;
      this.keep(expression, resolved ?? expression.lastKnown);
      expression.renewAt = startedAt + RENEW_AFTER_MS;
      expression.expiresAt = generation === this.generation ? startedAt + MAX_AGE_MS : -Infinity;
      return resolved;
    } catch (error) {
      this.onFailure(error);
      expression.renewAt = clock.monotonic() + RETRY_AFTER_MS;
      if (clock.monotonic() >= expression.expiresAt) {
        expression.resolved = undefined;
        expression.expiresAt = expression.renewAt;
      }
      return undefined;
    }
  }
}
