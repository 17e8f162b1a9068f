import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Clock } from '../../common/clock';
import { createClient } from '../../scripts/engines/client';
import { startProxy } from '../../server/proxy';
import { clockWithoutTimeouts } from './clock';
import { recordingLogger } from './logger';

/** What a reply's `Cache-Status` says: `hit`, `miss`, `stale`, `partial`, or `bypass: <reason>`. */
export const statusOf = ({ headers }: { headers: Record<string, unknown> }) => {
  const [, status, reason] =
    /^query-cache; (?:fwd=)?(\w+)(?:; detail=(\w+))?$/.exec(String(headers['cache-status'])) ?? [];
  return reason ? `${status}: ${reason}` : status;
};

/**
 * A proxy in this process, on a free port, with a data folder that `close` removes.
 *
 * @param settings What a settings file would hold, such as `{ upstream: openSearch.url, rules: [...] }`.
 */
export const startTestProxy = async (
  settings: object,
  { clock = clockWithoutTimeouts, pageDir }: { clock?: Clock; pageDir?: string } = {},
) => {
  const dataDir = mkdtempSync(join(tmpdir(), 'query-cache-proxy-'));
  const removeData = () => rmSync(dataDir, { recursive: true, force: true });
  const logger = recordingLogger();
  const proxy = await startProxy({
    clock,
    pageDir,
    logger,
    settings: { port: 0, dataDir, ...settings },
  }).catch((error) => {
    removeData();
    throw error;
  });
  return {
    url: proxy.url,
    cache: proxy.cache,
    logs: logger.lines,
    /** Sends to the cluster through the proxy, with these headers. */
    client: (headers: Record<string, string> = {}) => createClient(proxy.url, headers),
    /** Sends to the admin API: `admin().request('GET', '/stats')`. */
    admin: (headers: Record<string, string> = {}) =>
      createClient(`${proxy.url}/_query_cache/api`, { 'kbn-xsrf': 'true', ...headers }),
    close: () => proxy.close().finally(removeData),
  };
};

export type TestProxy = Awaited<ReturnType<typeof startTestProxy>>;
