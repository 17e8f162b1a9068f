import type { SearchEvent } from '../../pipeline/search_event';
import type { Overhead } from '../../slices/overhead';
import type { EntrySummary, RemovalCause } from '../../store/store';
import type { AdviserOptions } from '../advice';
import { Adviser } from '../advice';
import { RecentSearches } from './recent_searches';
import { Recorder } from './recorder';

/** All that this node records about its searches. */
export class Statistics {
  readonly recorder = new Recorder();
  readonly recent: RecentSearches;
  readonly adviser: Adviser;

  constructor(private readonly options: AdviserOptions) {
    this.recent = new RecentSearches(options.clock, options.onFault);
    this.adviser = new Adviser(options);
  }

  record(event: SearchEvent): void {
    this.recorder.record(event);
    this.recent.record(event);
    this.adviser.record(event);
  }

  recordOverhead(overhead: Overhead): void {
    this.recorder.recordOverhead(this.options.clock.now(), overhead);
  }

  removed(entry: EntrySummary, cause: RemovalCause): void {
    this.recorder.removed(entry, cause);
    if (cause === 'size') this.adviser.evicted(entry);
  }

  close(): void {
    this.recent.close();
    this.adviser.close();
  }
}
