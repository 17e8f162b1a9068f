import type { BreakdownRow } from '../../common/api';

/** Cluster time that no answer's `costMs` carries: a background build, a failed attempt, a verification. */
export interface Overhead {
  costMs: number;
  rule: string;
  /** The index expression, as it was searched. */
  index: string;
  /** Of the search that caused the work. */
  origin?: Pick<BreakdownRow, 'dashboard' | 'panel'>;
  /** Its caller's. Each space has its own rows of dashboards and panels. */
  space?: string;
}
