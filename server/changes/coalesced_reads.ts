interface Round<T> {
  result: Promise<T>;
  sent: boolean;
}

/**
 * Shares a read among callers without ever giving one of them a result that was read before they asked. Those
 * who arrive while a read is under way wait for the next, so a key has at most one read running.
 */
export class CoalescedReads<T> {
  private readonly latest = new Map<string, Round<T>>();

  join(key: string, read: () => Promise<T>): Promise<T> {
    const previous = this.latest.get(key);
    if (previous && !previous.sent) return previous.result;

    const run = async (): Promise<T> => {
      // One turn of the event loop gathers the searches of one batch.
      await (previous?.result.catch(() => undefined) ??
        new Promise<void>((resolve) => setImmediate(resolve)));
      round.sent = true;
      try {
        return await read();
      } finally {
        if (this.latest.get(key) === round) this.latest.delete(key);
      }
    };
    const round: Round<T> = { sent: false, result: run() };
    this.latest.set(key, round);
    return round.result;
  }
}
