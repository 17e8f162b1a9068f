import * as v from 'valibot';
import { BoundedMap } from '../../common/bounded_map';
import type { Purge, PurgeReceiver, PurgeTransport } from './purge';
import { newId, widenToFit } from './purge';
import { selectorSchema } from './request';

/** A node that is further behind than this purges everything. */
const MAX_LISTED = 32;
const MAX_SELECTOR_BYTES = 4096;

/** A purge in the saved document. Its selector is checked when it is carried out. */
export interface ListedPurge {
  id: string;
  selector?: unknown;
}

/** Saves what `change` makes of the document's list. It is called again if another node saved in between. */
export type ListUpdate = (change: (listed: ListedPurge[]) => ListedPurge[]) => Promise<unknown>;

/** Carries purges, as a list in the saved document, between nodes that share no memcached. */
export class SavedTransport implements PurgeTransport {
  private receiver?: PurgeReceiver;
  private readonly own = new BoundedMap<string, true>(MAX_LISTED * 2);
  /** Purges that arrive while a save waits for its turn go with it. */
  private waiting?: { list: ListedPurge[]; saved: Promise<unknown> };

  constructor(private readonly update: ListUpdate) {}

  listen(receiver: PurgeReceiver): void {
    this.receiver = receiver;
  }

  async send({ selector, cause }: Purge): Promise<void> {
    // Those with a cause come too often for a save each. Every node sees for itself that an index has gone.
    if (cause) return;
    if (!this.waiting) {
      const list: ListedPurge[] = [];
      const stopTaking = (): void => {
        if (this.waiting?.list === list) this.waiting = undefined;
      };
      const update = this.update((listed) => {
        stopTaking();
        return [...listed, ...list].slice(-MAX_LISTED);
      });
      this.waiting = { list, saved: update.finally(stopTaking) };
    }
    const id = newId();
    this.own.set(id, true);
    this.waiting.list.push({ id, selector: widenToFit(selector, MAX_SELECTOR_BYTES) });
    await this.waiting.saved;
  }

  /**
   * Hands on the purges that other nodes have listed since the previous reading.
   *
   * @param previous Undefined if that reading was of a damaged document.
   */
  follow(listed: ListedPurge[], previous: ListedPurge[] | undefined): void {
    const last = previous?.at(-1)?.id;
    const position = listed.findIndex(({ id }) => id === last);
    const missedSome = last === undefined ? listed.length >= MAX_LISTED : position < 0;
    if (missedSome || !previous) return this.receiver?.onPurge({ selector: {} }, true);
    for (const { id, selector } of listed.slice(position + 1)) {
      if (this.own.has(id)) continue;
      const { success, output } = v.safeParse(selectorSchema, selector);
      if (success) this.receiver?.onPurge({ selector: output }, true);
      else this.receiver?.onUnreadable();
    }
  }
}
