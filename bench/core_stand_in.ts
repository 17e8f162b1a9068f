import type { Clock } from '../common/clock';
import { systemClock } from '../common/clock';
import { parseSettings } from '../common/settings';
import { Answer } from '../server/cluster/answer';
import type { ClusterClient } from '../server/cluster/client';
import type { QueryCache } from '../server/core/contract';
import { createQueryCache } from '../server/core/query_cache';
import type { JsonObject } from '../server/json/json';
import type { Call } from '../server/pipeline/call';

/** The whole core, statistics included, with nothing saved. */
export const startCore = async (settings: object, clock: Clock = systemClock): Promise<QueryCache> => {
  const report = (message: string): void => console.log(`  (log) ${message}`);
  const cache = createQueryCache({
    settings: parseSettings(settings, {}),
    clock,
    logger: { debug: () => undefined, info: () => undefined, warn: () => undefined, error: report },
    host: { kind: 'proxy', version: 'bench' },
    node: { id: 'bench', name: 'bench' },
    saved: { load: async () => undefined, save: async () => false },
  });
  await cache.start();
  return cache;
};

/** Answers at once that `user` may read and nothing else, so that no figure holds a round trip. */
export const readerClient = (user: string): ClusterClient => ({
  id: user,
  request: async ({ path }) => {
    if (path === '/_security/_authenticate')
      return { status: 200, body: { username: user, roles: ['reader'] } };
    if (path === '/_security/user/_privileges') return { status: 200, body: { indices: [] } };
    return { status: 403, body: { error: { type: 'security_exception' } } };
  },
});

/** A date histogram's answer of about `bytes` bytes. */
export const answerOfSize = (bytes: number): JsonObject => {
  const bucket = (serial: number): JsonObject => {
    const key = 1_772_000_000_000 + serial * 60_000;
    return {
      key_as_string: new Date(key).toISOString(),
      key,
      doc_count: 1000 + (serial % 997),
      bytes: { value: serial * 1.37 },
    };
  };
  const buckets = Array.from({ length: Math.ceil(bytes / JSON.stringify(bucket(500)).length) }, (_, serial) =>
    bucket(serial),
  );
  return {
    took: 300,
    timed_out: false,
    _shards: { total: 1, successful: 1, failed: 0 },
    aggregations: { time: { buckets } },
  };
};

/** A search as the plugin makes it: the host has already parsed the cluster's answer. */
export const callFor = async (
  cache: QueryCache,
  user: string,
  index: string,
  body: JsonObject,
  answer: JsonObject,
): Promise<Call> => {
  const client = readerClient(user);
  return {
    search: { query: { language: 'dsl', index, body, params: {} }, strategy: 'ese' },
    caller: await cache.identities.resolve({
      client,
      security: 'elasticsearch',
      headers: {},
      hasAuthorization: true,
    }),
    upstream: { cluster: 'bench', asCaller: client, search: async () => Answer.fromValue(answer) },
  };
};
