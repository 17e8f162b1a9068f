import type { LiveWriter, LogFeed } from '../../scripts/workload/log_writer';
import { createLiveWriter, putLogTemplate, writeLogs } from '../../scripts/workload/log_writer';
import { withProgress } from '../../scripts/workload/progress';
import { DAY, HISTORY } from '../../scripts/workload/web_logs';
import type { MeasuredEngine } from './kept_data';
import { DATA_END, startEngineWith } from './kept_data';

export interface Layout {
  title: string;
  /** What to search. */
  index: string;
  /** Continues the log from `DATA_END`. */
  writer: LiveWriter;
}

export interface LoadedEngine extends MeasuredEngine {
  /** The same documents twice. */
  layouts: { one: Layout; daily: Layout };
}

const feedsOf = (documents: number): Record<'one' | 'daily', LogFeed> => {
  const perDay = (documents * DAY) / HISTORY;
  return {
    one: { perDay, indexAt: () => 'logs-one' },
    daily: { perDay, indexAt: (time) => `logs-daily-${new Date(time).toISOString().slice(0, 10)}` },
  };
};

/** Eight days of web logs in OpenSearch, in both layouts. */
export const startLoadedEngine = async (documents: number): Promise<LoadedEngine> => {
  const feeds = feedsOf(documents);
  const engine = await startEngineWith({
    product: 'opensearch',
    name: String(documents),
    async load(empty) {
      await putLogTemplate(empty, 'logs-*');
      for (const [layout, feed] of Object.entries(feeds)) {
        await withProgress(`Loading ${documents} documents (${layout}; first run only)`, (onProgress) =>
          writeLogs(empty, feed, [DATA_END - HISTORY, DATA_END], onProgress),
        );
      }
    },
  });
  return {
    ...engine,
    layouts: {
      one: { title: 'one index', index: 'logs-one', writer: createLiveWriter(engine, feeds.one, DATA_END) },
      daily: {
        title: 'daily indices',
        index: 'logs-daily-*',
        writer: createLiveWriter(engine, feeds.daily, DATA_END),
      },
    },
  };
};
