import { AdminError } from '../../common/admin_error';
import type { SavedStateProblem } from '../../common/api';
import type { CancelTimer, Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { Logger } from '../../common/logger';
import { messageOf } from '../../common/logger';
import type { Settings } from '../../common/settings';
import { sleep, withTimeout, withTimeoutError } from '../../common/timers';
import type { Decoded, SavedDocument } from './saved_document';
import { decodeDocument, EMPTY_DOCUMENT, encodeDocument } from './saved_document';
import type { SavedStateStore } from './saved_state_store';

const POLL_MS = 2 * SECOND;
/**
 * A change must be in force everywhere within 10 s. A node that has not seen the document for that long may
 * have missed a `never` rule, a purge or the off switch, so it stops caching until it has.
 */
const LEASE_MS = 10 * SECOND;
const MAX_SAVE_ATTEMPTS = 10;
const MAX_BACK_OFF_MS = 100;

/** The document as one read found it. The same object until its text changes. */
export interface SavedReading extends Decoded {
  text?: string;
}

export interface SavedStateOptions {
  store: SavedStateStore;
  configured: Settings;
  clock: Clock;
  logger: Logger;
  /** Called before any search can see the new reading. */
  onChange(reading: SavedReading, previous: SavedReading | undefined): void;
}

/** Ends on a timer and not at a time on the clock, since it measures the polls, which run on timers too. */
class Lease {
  expired = false;
  private readonly cancel: CancelTimer;

  constructor(clock: Clock) {
    this.cancel = clock.setTimer('background', LEASE_MS, () => (this.expired = true));
  }

  drop(): void {
    this.cancel();
    this.expired = true;
  }
}

/** Keeps this node's copy of the saved document current, and changes it without losing another node's save. */
export class SavedState {
  private reading?: SavedReading;
  private lease?: Lease;
  private failure?: string;
  /** Reads can overlap, and one that began earlier must not undo a later one. */
  private readsBegun = 0;
  private readApplied = 0;
  private lastUpdate: Promise<unknown> = Promise.resolve();
  private cancelPoll?: CancelTimer;
  private firstPoll?: Promise<void>;
  private closed = false;

  constructor(private readonly options: SavedStateOptions) {}

  /** Resolves after the first read, whether it worked or not. */
  start(): Promise<void> {
    return (this.firstPoll ??= this.poll());
  }

  close(): void {
    this.closed = true;
    this.cancelPoll?.();
    this.lease?.drop();
  }

  /** Whether the last reading is sound, and recent enough to act on. */
  isTrusted(): boolean {
    return this.lease?.expired === false && this.reading?.problem === undefined;
  }

  problem(): SavedStateProblem | undefined {
    if (this.lease?.expired === false) return this.reading?.problem;
    return {
      kind: 'unreachable',
      message: `The saved rules cannot be read: ${this.failure ?? 'no reply yet'}.`,
    };
  }

  /** Reads again, since another node may just have saved. Falls back on the last reading. */
  async latest(): Promise<SavedReading> {
    await withTimeout(this.options.clock, POLL_MS, () => this.read()).catch(() => undefined);
    if (!this.reading) throw new AdminError(503, this.problem()?.message ?? '');
    return this.reading;
  }

  /** Saves what `change` makes of the stored document. It is called again if another node saved in between. */
  update(change: (reading: SavedReading) => SavedDocument): Promise<SavedReading> {
    const update = this.lastUpdate.then(() => this.compareAndSave(change));
    this.lastUpdate = update.catch(() => undefined);
    return update;
  }

  private async compareAndSave(change: (reading: SavedReading) => SavedDocument): Promise<SavedReading> {
    const { store, clock, configured } = this.options;
    for (let attempt = 0; attempt < MAX_SAVE_ATTEMPTS; attempt += 1) {
      const { reading, revision } = await this.read().catch((error: unknown) => {
        throw new AdminError(
          503,
          `Nothing was saved, because the saved rules cannot be read: ${messageOf(error)}.`,
        );
      });
      const text = encodeDocument(change(reading));
      const written: SavedReading = { text, ...decodeDocument(text, configured) };
      if (written.problem)
        throw new AdminError(
          400,
          `Nothing was saved, because it would not read back. ${written.problem.message}`,
        );
      const saving = withTimeoutError(clock, LEASE_MS, () => store.save(text, revision));
      const saved = await saving.catch((error: unknown) => {
        throw new AdminError(
          503,
          `The save was not confirmed: ${messageOf(error)}. Reload to see what is in force.`,
        );
      });
      if (saved) {
        this.apply(written, (this.readsBegun += 1));
        return written;
      }
      await sleep(clock, Math.random() * MAX_BACK_OFF_MS);
    }
    throw new AdminError(409, 'Nothing was saved, because other saves kept coming first. Try again.');
  }

  private async poll(): Promise<void> {
    await this.read().catch(() => undefined);
    if (this.closed) return;
    this.cancelPoll = this.options.clock.setTimer('background', POLL_MS, () => void this.poll());
  }

  private async read(): Promise<{ reading: SavedReading; revision: string | undefined }> {
    const { store, clock, configured, logger } = this.options;
    const number = (this.readsBegun += 1);
    const lease = new Lease(clock);
    try {
      const found = await withTimeoutError(clock, LEASE_MS, () => store.load());
      let reading = this.reading;
      if (!reading || reading.text !== found?.text) {
        reading = found
          ? { text: found.text, ...decodeDocument(found.text, configured) }
          : { document: EMPTY_DOCUMENT };
      }
      const isNewest = this.apply(reading, number);
      (isNewest ? this.lease : lease)?.drop();
      if (isNewest) this.lease = lease;
      if (this.failure !== undefined) logger.info('The saved rules can be read again.');
      this.failure = undefined;
      return { reading, revision: found?.revision };
    } catch (error) {
      lease.drop();
      if (this.failure === undefined && !this.closed) {
        logger.warn(`The saved rules cannot be read, and caching pauses if that lasts: ${messageOf(error)}`);
      }
      this.failure = messageOf(error);
      throw error;
    }
  }

  private apply(reading: SavedReading, number: number): boolean {
    if (number < this.readApplied || this.closed) return false;
    this.readApplied = number;
    const previous = this.reading;
    if (reading === previous) return true;
    this.options.onChange(reading, previous);
    this.reading = reading;
    if (reading.problem)
      this.options.logger.error(
        `${reading.problem.message} Nothing is cached until they are mended or replaced.`,
      );
    return true;
  }
}
