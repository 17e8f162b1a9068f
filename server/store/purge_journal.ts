import type { Selectable } from './selector';
import { selects } from './selector';
import type { PurgeMark, PurgeSelector } from './store';

/** A search that outlives this many purges is taken to be selected by one of them. */
const KEPT_PURGES = 1000;

/** This node's latest purges, in the order it learnt of them. A mark is a place in that order, never a time. */
export class PurgeJournal {
  private readonly recent: PurgeSelector[] = [];
  private count = 0;

  mark(): PurgeMark {
    return this.count;
  }

  record(selector: PurgeSelector): void {
    this.count += 1;
    if (this.recent.push(selector) > KEPT_PURGES) this.recent.shift();
  }

  purgedSince(mark: PurgeMark, entry: Selectable): boolean {
    if (typeof mark !== 'number') return true;
    const since = this.count - mark;
    if (since === 0) return false;
    return since > this.recent.length || this.recent.slice(-since).some((each) => selects(each, entry));
  }
}
