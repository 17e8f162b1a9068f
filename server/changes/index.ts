import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { Logger } from '../../common/logger';
import { describeFault, rateLimited } from '../../common/logger';
import { repeat } from '../../common/timers';
import { Unanswered } from '../cluster/request';
import type { ChangeDetector } from './change_detector';
import { ClusterWatch } from './cluster_watch';
import { MetadataStamps } from './metadata/metadata_stamps';
import { Notices } from './notices';

const SWEEP_EVERY_MS = 5 * SECOND;
const MAX_CLUSTERS = 256;

export interface ChangeDetectorOptions {
  clock: Clock;
  logger: Logger;
}

export const createChangeDetector = ({ clock, logger }: ChangeDetectorOptions): ChangeDetector => {
  const watches = new BoundedMap<string, ClusterWatch>(MAX_CLUSTERS);
  const listeners: Array<(cluster: string, indices: string[]) => void> = [];
  const notices = new Notices(clock);
  const stamps = new MetadataStamps();
  const warn = rateLimited((message) => logger.warn(message), clock);
  const onFailure = (error: unknown): void => {
    if (!(error instanceof Unanswered)) warn(`A check for changes failed: ${describeFault(error)}`);
  };

  const watchOf = (cluster: string): ClusterWatch => {
    let watch = watches.get(cluster);
    if (!watch) {
      const onGone = (indices: string[]): void => listeners.forEach((listener) => listener(cluster, indices));
      watch = new ClusterWatch({ clock, notices, stamps, onGone, onFailure });
      watches.set(cluster, watch);
    }
    return watch;
  };

  const stopSweeping = repeat(clock, SWEEP_EVERY_MS, () => watches.forEach((watch) => void watch.sweep()));

  return {
    describe: (query, access) => watchOf(access.cluster).describe(query, access),
    dateFormats: (query, access, field) => watchOf(access.cluster).dateFormats(query, access, field),
    fingerprint: (query, access, options) => watchOf(access.cluster).fingerprint(query, access, options),
    metadataStamps: (query, access, fingerprint, roleFilters = 'by_any_alias') =>
      watchOf(access.cluster).metadataStamps(query, access, fingerprint, roleFilters),
    recentDigest: (query, access) => watchOf(access.cluster).recentDigest(query, access),
    forget: (cluster, gone) => watches.get(cluster)?.forget(gone),
    onIndicesGone: (listener) => void listeners.push(listener),
    health: () => notices.list([...watches.values()].some(({ isSlow }) => isSlow)),
    close() {
      stopSweeping();
      listeners.length = 0;
    },
  };
};
