import { randomBytes } from 'crypto';
import type { PurgeCause, PurgeSelector } from './selector';

export interface Purge {
  selector: PurgeSelector;
  cause?: PurgeCause;
}

/** Where a transport hands what it receives from other nodes. */
export interface PurgeReceiver {
  /** @param isNews False for a purge from before this node first listened. */
  onPurge(purge: Purge, isNews: boolean): void;
  /** Another node sent something that is not a purge. It is left out. */
  onUnreadable(): void;
}

/** Carries purges between nodes. */
export interface PurgeTransport {
  listen(receiver: PurgeReceiver): void;
  /** Rejects, with a sentence for the administrator, if the other nodes were not told. */
  send(purge: Purge): Promise<void>;
  /** Receives what has been sent up to now, where that is cheap enough to precede a search. Never rejects. */
  catchUp?(): Promise<void>;
}

export const newId = (): string => randomBytes(12).toString('base64url');

export const bytesOf = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));

/** A selector that is too long for a transport loses conditions. To purge too much is always safe. */
export const widenToFit = (selector: PurgeSelector, maxBytes: number): PurgeSelector => {
  const { index, field, ...wider } = selector;
  return [selector, wider].find((each) => bytesOf(each) <= maxBytes) ?? {};
};
