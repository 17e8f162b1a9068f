import type { Clock } from '../../common/clock';
import { MINUTE, SECOND } from '../../common/duration';
import type { HealthNotice } from '../../common/health';
import { noticeAsLine } from '../../common/health';
import type { Logger } from '../../common/logger';
import { withTimeout } from '../../common/timers';
import type { Cluster } from './upstream/cluster';

/** A refused login is a line in the audit log, and many of them can lock the account. */
const CHECK_EVERY_MS = MINUTE;
const TIMEOUT_MS = 2 * SECOND;

/** Tells whether a cluster accepts `probeAuth`. Nothing else would, since refused probes fall back on the caller. */
export class ProbeAccount {
  private isRefused = false;
  private checkedAt = -Infinity;
  private checking?: Promise<void>;

  constructor(
    private readonly cluster: Pick<Cluster, 'path' | 'asServer'>,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  /** Never rejects. */
  async notices(): Promise<HealthNotice[]> {
    if (this.clock.monotonic() - this.checkedAt >= CHECK_EVERY_MS)
      await (this.checking ??= this.check().finally(() => (this.checking = undefined)));
    return this.isRefused ? [this.notice()] : [];
  }

  private notice(): HealthNotice {
    const { path } = this.cluster;
    return {
      id: `probe_auth ${path}`,
      level: 'warning',
      title: `The cluster${path === '/' ? '' : ` at ${path}`} refuses the username or password in probeAuth`,
      detail:
        "Correct them in the settings file, and restart. Until then probes have only each caller's rights, " +
        'so "exact" may cache nothing, and a "never" rule may not see through an alias.',
    };
  }

  private async check(): Promise<void> {
    const { asServer } = this.cluster;
    if (!asServer) return;
    const reply = await withTimeout(this.clock, TIMEOUT_MS, (signal) =>
      asServer.request({ method: 'GET', path: '/_cluster/state/version', signal }),
    ).catch(() => undefined);
    // A cluster that is down or busy has said nothing about the password.
    if (!reply || reply.status >= 500 || reply.status === 429) return;
    this.checkedAt = this.clock.monotonic();
    const wasRefused = this.isRefused;
    this.isRefused = reply.status === 401;
    if (this.isRefused && !wasRefused) this.logger.warn(noticeAsLine(this.notice()));
  }
}
