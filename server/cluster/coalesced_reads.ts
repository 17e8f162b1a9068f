interface CoalescedRead<T> {
  result: Promise<T>;
  sent: boolean;
}

/**
 * Shares a read among callers without ever giving one of them a result that was read before they asked. Those
 * who arrive while a read is under way wait for the next, so a key has at most one read running.
 */
export class CoalescedReads<T> {
  private readonly latest = new Map<string, CoalescedRead<T>>();

  join(key: string, read: () => Promise<T>): Promise<T> {
    const previous = this.latest.get(key);
    if (previous && !previous.sent) return previous.result;

    const run = async (): Promise<T> => {
      // One turn of the event loop gathers the searches of one batch.
      await (previous?.result.catch(() => undefined) ??
        new Promise<void>((resolve) => setImmediate(resolve)));
      next.sent = true;
      try {
        return await read();
      } finally {
        if (this.latest.get(key) === next) this.latest.delete(key);
      }
    };
    const next: CoalescedRead<T> = { sent: false, result: run() };
    this.latest.set(key, next);
    return next.result;
  }
}
