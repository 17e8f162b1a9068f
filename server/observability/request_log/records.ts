import { ttlMillis } from '../../../common/outcome';
import type { Search } from '../../pipeline/call';
import type { SearchEvent } from '../../pipeline/search_event';
import type { Query } from '../../query/query';
import { efficiencyOf, outcomeOf } from '../statistics/counts';
import { clip, keep, shortJson } from '../statistics/kept_text';
import type { LogRecord } from './fields';

const CLIENT_CLOSED_REQUEST = 499;
const BAD_GATEWAY = 502;
const MAX_KEYS = 10_000;

const millis = (value: number): number => Math.round(value * 1000) / 1000;
const short = (text: string | undefined): string | undefined => text && clip(text);

/** A host's strategy is not a call to the cluster yet, so this is the call that it stands for. */
const callOf = ({ http, query: { language, index } }: Search): LogRecord => {
  const below = index === undefined ? '' : `/${index}`;
  const paths = {
    dsl: `${below}/_search`,
    eql: `${below}/_eql/search`,
    esql: '/_query',
    sql: '/_sql',
    opaque: undefined,
  };
  return { method: http?.method ?? 'POST', path: short(http?.path ?? paths[language]) };
};

/** The body of a request that is not a search is never logged: it may hold a password. */
const queriesOf = ({ search, asKeyed }: SearchEvent): LogRecord => {
  if (!search || search.query.language === 'opaque') return {};
  const textOf = ({ params, body }: Query): string | undefined => shortJson({ params, body });
  const original = textOf(search.query);
  if (original === undefined) return { original_query: '(too long to log)' };
  return { original_query: original, normalised_query: asKeyed && textOf(asKeyed()) };
};

const useOf = (event: SearchEvent): 'used' | 'stored' | 'not_stored' | 'cache_error' => {
  if (event.reason === 'error' || event.write === 'error') return 'cache_error';
  if (outcomeOf(event) === 'hit') return 'used';
  return event.write === 'stored' ? 'stored' : 'not_stored';
};

/** The cache does not see the reply to a search that it bypasses. */
const statusOf = ({ status, failure }: SearchEvent): number | undefined => {
  if (failure) return failure.aborted ? CLIENT_CLOSED_REQUEST : (failure.statusCode ?? BAD_GATEWAY);
  return status === 'bypass' ? undefined : 200;
};

/** The request record and the response record of one search. */
export const recordsOf = (event: SearchEvent, fallbackId: string, withQueries: boolean): LogRecord[] => {
  const { at, search, durationMs, ageMs, write } = event;
  const { app, dashboard, panel } = search?.origin ?? {};
  const shared: LogRecord = {
    request_id: short(search?.requestId) ?? fallbackId,
    rule: event.rule,
    key: event.key,
    query_id: event.queryId,
    index: short(event.index),
    space: short(event.caller?.space),
    app: short(app),
    dashboard_id: short(dashboard?.id),
    dashboard_title: short(dashboard?.title),
    panel_id: short(panel?.id),
    panel_title: short(panel?.title),
  };
  return [
    {
      '@timestamp': new Date(at - durationMs).toISOString(),
      type: 'request',
      ...shared,
      ...(search && callOf(search)),
      strategy: short(search?.strategy),
      ...(withQueries && queriesOf(event)),
    },
    {
      '@timestamp': new Date(at).toISOString(),
      type: 'response',
      ...shared,
      outcome: useOf(event),
      cache_status: event.status,
      reason: event.reason ?? (write === 'stored' ? undefined : write),
      status: statusOf(event),
      ttl_ms: ttlMillis(event.ttl),
      age_ms: ageMs && Math.round(ageMs),
      ...(event.status !== 'bypass' && {
        duration_ms: millis(durationMs),
        cluster_ms: millis(event.costMs),
        saved_ms: millis(event.savedMs),
        lost_ms: event.lostMs ? millis(event.lostMs) : undefined,
      }),
    },
  ];
};

interface KeyUse {
  labels: LogRecord;
  count: number;
  hits: number;
  minMs: number;
  maxMs: number;
  totalMs: number;
  savedMs: number;
}

/** Sums the searches of each key over one period. */
export class KeyPeriod {
  private readonly uses = new Map<string, KeyUse>();

  /** False if the period has no room for another key. */
  add(event: SearchEvent): boolean {
    const { key, durationMs } = event;
    if (key === undefined || event.failure) return true;
    let use = this.uses.get(key);
    if (!use) {
      if (this.uses.size >= MAX_KEYS) return false;
      const { dashboard, panel } = event.search?.origin ?? {};
      const labels: LogRecord = {
        key,
        query_id: event.queryId,
        rule: event.rule,
        index: keep(event.index),
        dashboard_title: keep(dashboard?.title),
        panel_title: keep(panel?.title),
        ttl_ms: ttlMillis(event.ttl),
      };
      use = { labels, count: 0, hits: 0, minMs: Infinity, maxMs: 0, totalMs: 0, savedMs: 0 };
      this.uses.set(key, use);
    }
    use.count += 1;
    use.minMs = Math.min(use.minMs, durationMs);
    use.maxMs = Math.max(use.maxMs, durationMs);
    use.totalMs += durationMs;
    if (outcomeOf(event) === 'hit') {
      use.hits += 1;
      use.savedMs += event.savedMs;
    }
    return true;
  }

  records(at: number, periodMs: number): LogRecord[] {
    return [...this.uses.values()].map(({ labels, count, hits, minMs, maxMs, totalMs, savedMs }) => ({
      '@timestamp': new Date(at).toISOString(),
      type: 'key',
      ...labels,
      count,
      hit_count: hits,
      period_ms: Math.round(periodMs),
      avg_ms: millis(totalMs / count),
      min_ms: millis(minMs),
      max_ms: millis(maxMs),
      total_ms: millis(totalMs),
      efficiency: efficiencyOf(savedMs / (hits || 1), hits, labels.ttl_ms ?? Math.max(1, periodMs)),
    }));
  }
}
