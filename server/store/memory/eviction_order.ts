import type { Entry } from '../store';
import type { Linked } from './segments';
import { Segments } from './segments';

/** Up to this share of a full cache is kept for slices, and the rest for answers. Each may use what the other leaves. */
const SLICES_SHARE = 0.75;

type Kind = Entry['kind'];

/** What is about to be added, in the measure whose limit it would exceed. */
export interface Shortage {
  kind: Kind;
  measure: 'bytes' | 'count';
  amount: number;
}

/**
 * Slices are read hours apart, and most answers for a few minutes. In one order of last use the answers of a busy
 * hour would push out every slice, so each kind has segments of its own.
 */
export class EvictionOrder<T extends Linked<T>> {
  readonly of: Record<Kind, Segments<T>> = { answer: new Segments(), slices: new Segments() };

  get bytes(): number {
    return this.of.answer.bytes + this.of.slices.bytes;
  }

  victim({ kind, measure, amount }: Shortage): T | undefined {
    const { answer, slices } = this.of;
    const total = answer[measure] + slices[measure] + amount;
    const isOverShare = slices[measure] + (kind === 'slices' ? amount : 0) > SLICES_SHARE * total;
    return isOverShare ? (slices.victim() ?? answer.victim()) : (answer.victim() ?? slices.victim());
  }
}
