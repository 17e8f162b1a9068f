import type { PurgeResponse } from '../../../common/api';
import { BoundedMap } from '../../../common/bounded_map';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import type { Labels } from '../../store/store';
import type { Verification } from '../language';

const MAX_MISMATCHES = 1000;
const MAX_NOTICES = 10;

export type PurgeQuery = (selector: Pick<Labels, 'query' | 'cluster'>) => Promise<PurgeResponse>;

const idOf = ({ cluster, query }: Labels): string => `${cluster} ${query}`;

/** Counts the merged answers that were checked, and turns slices off for a query that fails. */
export class Verifier {
  readonly counts = { compared: 0, mismatches: 0 };
  private readonly mismatched = new BoundedMap<string, HealthNotice>(MAX_MISMATCHES);

  constructor(
    private readonly purge: PurgeQuery,
    private readonly logger: Logger,
  ) {}

  hasFailed(labels: Labels): boolean {
    return this.mismatched.has(idOf(labels));
  }

  async record(labels: Labels, verification: Verification): Promise<void> {
    if (!verification) return;
    this.counts.compared += 1;
    if (verification.difference !== undefined) await this.reportMismatch(labels, verification.difference);
  }

  health(): HealthNotice[] {
    return [...this.mismatched.values()].slice(-MAX_NOTICES);
  }

  private async reportMismatch(labels: Labels, difference: string): Promise<void> {
    const { query, cluster, rule } = labels;
    const title = 'An answer from time slices differed from a direct search';
    const detail = `Query ${query} under the rule ${JSON.stringify(rule)} differed at ${difference}. Its entries were purged, and this node will not slice it again until it restarts.`;
    this.counts.mismatches += 1;
    const notice: HealthNotice = { id: `slices_mismatch:${query}`, level: 'danger', title, detail };
    this.mismatched.set(idOf(labels), notice);
    this.logger.error(`${title}. ${detail}`);
    const { warning, note } = await this.purge({ query, cluster });
    if (warning ?? note) notice.detail = `${detail} ${warning ?? note}`;
  }
}
