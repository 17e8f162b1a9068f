/**
 * What the server needs and Node 14 lacks. OSD 2.0 to 2.7 ship that version, and later 2.x releases fall back to
 * it on old systems. The build puts this module in place of two globals. On a newer
 * Node it hands on the real things.
 */

import crypto from 'crypto';

export { performance } from 'perf_hooks';

class Signal {
  aborted = false;
  readonly listeners = new Set<() => void>();

  addEventListener(_type: 'abort', listener: () => void): void {
    this.listeners.add(listener);
  }

  removeEventListener(_type: 'abort', listener: () => void): void {
    this.listeners.delete(listener);
  }
}

class Controller {
  readonly signal = new Signal();

  abort(): void {
    if (this.signal.aborted) return;
    this.signal.aborted = true;
    for (const listener of this.signal.listeners) listener();
  }
}

export const AbortController = globalThis.AbortController ?? Controller;

/** RFC 5869, for keys no longer than the digest. */
const hkdf = (digest: string, key: string, salt: string, info: string, length: number): Uint8Array => {
  const extracted = crypto.createHmac(digest, salt).update(key).digest();
  return crypto.createHmac(digest, extracted).update(info).update(Buffer.of(1)).digest().subarray(0, length);
};

const supply = (owner: object, name: string, value: unknown): void => {
  if (!(name in owner)) Object.defineProperty(owner, name, { value, writable: true, configurable: true });
};

supply(crypto, 'hkdfSync', hkdf);
supply(Array.prototype, 'at', function (this: unknown[], index: number) {
  return this[index < 0 ? this.length + index : index];
});
