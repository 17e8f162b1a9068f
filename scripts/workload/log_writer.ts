import type { Client } from '../engines/client';
import type { WebLog } from './web_logs';
import { WEB_LOG_MAPPINGS, webLogsBetween } from './web_logs';

const BULK_SIZE = 5000;

/** Two requests keep the engine busy while the next is being generated. */
const BULKS_IN_FLIGHT = 2;

export interface LogFeed {
  /** The index that a document of this time belongs in. */
  indexAt(time: number): string;
  perDay: number;
  /** What to write for a line, if not the line as it is. */
  documentOf?(log: WebLog): object;
}

export interface LogTemplate {
  mappings?: object;
  /** `async` loads faster. A shard's checkpoints then trail its writes by real seconds, which a replay makes hours. */
  durability?: 'async' | 'request';
}

/** Gives every index that matches the web logs' mappings. */
export const putLogTemplate = (
  engine: Client,
  pattern: string,
  { mappings = WEB_LOG_MAPPINGS, durability = 'async' }: LogTemplate = {},
): Promise<unknown> =>
  engine.request('PUT', '/_index_template/web-logs', {
    index_patterns: [pattern],
    template: {
      settings: { number_of_shards: 1, number_of_replicas: 0, 'translog.durability': durability },
      mappings,
    },
  });

const nextBulk = (
  logs: Iterator<WebLog>,
  feed: LogFeed,
  touched: Set<string>,
): { text: string; count: number; until: number } => {
  const bulk = { text: '', count: 0, until: 0 };
  while (bulk.count < BULK_SIZE) {
    const next = logs.next();
    if (next.done) break;
    bulk.until = next.value['@timestamp'];
    const index = feed.indexAt(bulk.until);
    touched.add(index);
    bulk.text += `{"index":{"_index":"${index}"}}\n${JSON.stringify(feed.documentOf?.(next.value) ?? next.value)}\n`;
    bulk.count++;
  }
  return bulk;
};

/** Writes the log of `[from, to)` and makes it searchable. Gives the time of the last line, if there was one. */
export const writeLogs = async (
  engine: Client,
  feed: LogFeed,
  [from, to]: [from: number, to: number],
  onProgress?: (share: number) => void,
): Promise<number | undefined> => {
  const logs = webLogsBetween(from, to, feed.perDay);
  const touched = new Set<string>();
  let reached = from;
  const writeBulks = async (): Promise<void> => {
    for (let bulk = nextBulk(logs, feed, touched); bulk.count > 0; bulk = nextBulk(logs, feed, touched)) {
      await engine.request('POST', '/_bulk?filter_path=errors,items.*.error', bulk.text);
      reached = Math.max(reached, bulk.until);
      onProgress?.((reached - from) / (to - from));
    }
  };
  await Promise.all(Array.from({ length: BULKS_IN_FLIGHT }, writeBulks));
  if (touched.size === 0) return undefined;
  await engine.request('POST', `/${[...touched].join(',')}/_refresh`);
  return reached;
};

export interface LiveWriter {
  /** Writes what the site has logged since the last call, up to `time`. Calls queue behind each other. */
  writeUntil(time: number): Promise<void>;
  /** Everything before this time is searchable. */
  writtenUntil(): number;
  /** The time of the newest searchable line that this writer wrote. */
  newestEvent(): number | undefined;
}

export const createLiveWriter = (engine: Client, feed: LogFeed, start: number): LiveWriter => {
  let writtenUntil = start;
  let newestEvent: number | undefined;
  let queue = Promise.resolve();
  const write = async (time: number): Promise<void> => {
    if (time <= writtenUntil) return;
    newestEvent = (await writeLogs(engine, feed, [writtenUntil, time])) ?? newestEvent;
    writtenUntil = time;
  };
  return {
    writeUntil: (time) => (queue = queue.catch(() => undefined).then(() => write(time))),
    writtenUntil: () => writtenUntil,
    newestEvent: () => newestEvent,
  };
};
