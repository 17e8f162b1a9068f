import type { Client } from '../engines/client';
import type { LiveWriter } from '../workload/log_writer';
import { createLiveWriter, putLogTemplate, writeLogs } from '../workload/log_writer';
import { withProgress } from '../workload/progress';
import { DAY, HISTORY } from '../workload/web_logs';

export const DEMO_INDEX = 'web-logs';

/** A shorter gap in the log is filled in a moment, and needs no progress bar. */
const LONG_GAP = DAY / 24;

interface Extent {
  _shards?: { failed: number };
  aggregations?: Record<'first' | 'last', { value: number | null }>;
}

/** Where the kept log ends, if it is worth continuing. */
const endOfKeptLog = async (engine: Client, now: number): Promise<number | undefined> => {
  const field = '@timestamp';
  const { body } = await engine.send<Extent>('POST', `/${DEMO_INDEX}/_search`, {
    size: 0,
    aggs: { first: { min: { field } }, last: { max: { field } } },
  });
  const [first, last] = [body.aggregations?.first.value, body.aggregations?.last.value];
  // Starting afresh now and then keeps the index from growing for ever.
  return first && last && first > now - 2 * HISTORY && last <= now ? last + 1 : undefined;
};

/** Brings the log up to the present, writing only what an earlier run has not. */
export const provideLogs = async (engine: Client, documents: number): Promise<LiveWriter> => {
  const feed = { indexAt: () => DEMO_INDEX, perDay: (documents * DAY) / HISTORY };
  const now = Date.now();
  const keptUntil = await endOfKeptLog(engine, now);
  if (keptUntil === undefined) {
    await engine.request('DELETE', `/${DEMO_INDEX}?ignore_unavailable=true`);
    await putLogTemplate(engine, DEMO_INDEX);
  }
  const from = Math.max(keptUntil ?? 0, now - HISTORY);
  if (now - from < LONG_GAP) return createLiveWriter(engine, feed, from);

  await withProgress('Loading generated web logs', (onProgress) =>
    writeLogs(engine, feed, [from, now], onProgress),
  );
  // Otherwise the next start would replay the whole load from the translog.
  await engine.request('POST', `/${DEMO_INDEX}/_flush`);
  return createLiveWriter(engine, feed, now);
};
