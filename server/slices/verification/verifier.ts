import type { PurgeResponse } from '../../../common/api';
import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { MINUTE } from '../../../common/duration';
import type { HealthNotice } from '../../../common/health';
import type { Logger } from '../../../common/logger';
import { Answer } from '../../cluster/answer';
import { objectOf } from '../../json/json';
import type { Labels } from '../../store/store';
import { BackgroundWork } from '../background_work';
import type { ToppedUp, TopUpOptions } from '../top_up';
import { verify } from './verify';

/** More at once would undo what slices save. */
const MAX_RUNNING = 4;
const TIMEOUT_MS = 5 * MINUTE;
const MAX_MISMATCHES = 1000;
const MAX_NOTICES = 10;

export type PurgeQuery = (selector: Pick<Labels, 'query' | 'cluster'>) => Promise<PurgeResponse>;

const idOf = ({ cluster, query }: Labels): string => `${cluster} ${query}`;

/** Checks a sample of merged answers in the background, and turns slices off for a query that fails. */
export class Verifier {
  readonly counts = { compared: 0, mismatches: 0 };
  readonly work: BackgroundWork;
  private readonly mismatched = new BoundedMap<string, HealthNotice>(MAX_MISMATCHES);

  constructor(
    private readonly purge: PurgeQuery,
    private readonly logger: Logger,
    clock: Clock,
  ) {
    this.work = new BackgroundWork(clock);
  }

  hasFailed(labels: Labels): boolean {
    return this.mismatched.has(idOf(labels));
  }

  sample(options: TopUpOptions, toppedUp: ToppedUp): void {
    const { verify: share, labels } = options.request;
    if (Math.random() >= share || this.work.size >= MAX_RUNNING) return;
    const { answer } = toppedUp;
    const merged = objectOf(Answer.fromBytes(answer.bytes(), answer.notes).value());
    this.work
      .run(TIMEOUT_MS, async (signal) => {
        const comparison = await verify(options, toppedUp, merged, signal);
        if (!comparison) return;
        this.counts.compared += 1;
        if (comparison.difference !== undefined) await this.reportMismatch(labels, comparison.difference);
      })
      .catch(() => this.logger.debug('A merged answer could not be verified.'));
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
