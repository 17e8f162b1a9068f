import { AdminError } from '../../common/admin_error';
import type { ChangeDetector } from '../changes/change_detector';
import type { ConfigurationOptions } from '../config/configuration';
import type { SavedState } from '../config/saved_state';
import type { Listeners } from '../observability/listeners';
import { Purges } from '../purge/purges';
import { SavedTransport } from '../purge/saved_transport';
import type { Store } from '../store/store';

/** All the nodes of a host read one saved object, but each proxy may have a folder of its own. */
const PROXY_NOTE =
  'Without memcached, another proxy follows only if it shares this proxy’s dataDir. Purge on each one that does not.';

export interface PurgingOptions {
  store: Store;
  detector: ChangeDetector;
  listeners: Listeners;
  isProxy: boolean;
  saved(): Pick<SavedState, 'update'>;
  warn(message: string): void;
}

/** Connects purges to the store, and to memcached or else the saved document. */
export const createPurging = ({
  store,
  detector,
  listeners,
  isProxy,
  saved,
  warn,
}: PurgingOptions): { purges: Purges } & Pick<ConfigurationOptions, 'onReading'> => {
  const viaSaved = new SavedTransport((change) =>
    saved().update(({ document, problem }) => {
      if (problem) throw new AdminError(409, problem.message);
      return { ...document, purges: change(document.purges) };
    }),
  );
  const purges = new Purges({
    apply: ({ selector, cause }) => store.purge(selector, cause),
    transport: store.purgeTransport ?? viaSaved,
    note: isProxy && !store.purgeTransport ? PROXY_NOTE : undefined,
    onPurged({ selector, cause }, removed, from) {
      if (cause !== 'refresh') listeners.purged(selector, removed);
      // Otherwise each node would purge again when it noticed, and end the answers fetched in between.
      if (cause === 'gone' && from === 'elsewhere' && selector.cluster !== undefined)
        detector.forget(selector.cluster, selector.index);
    },
    warn,
  });
  detector.onIndicesGone((cluster, index) => void purges.submit({ cluster, index }, 'gone'));
  return {
    purges,
    onReading(reading, previous) {
      // Nothing is cached before the first reading, or served under a damaged one.
      if (!previous || reading.problem) return;
      viaSaved.follow(reading.document.purges, previous.problem ? undefined : previous.document.purges);
    },
  };
};
