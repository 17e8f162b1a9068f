import type { SearchCounts } from '../../../common/api';
import { NOT_STORED_REASONS } from '../../../common/api';
import { SECOND } from '../../../common/duration';
import { BYPASS_REASONS } from '../../../common/outcome';
import type { CountsBy } from './counts';
import type { NodeReport } from './fleet';
import { countUpTo } from './latency';

export const PROMETHEUS_CONTENT_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** Powers of two, which are bounds of the latency histogram too. */
const LATENCY_BOUNDS_MS = [1, 4, 16, 64, 256, 1024, 4096, 16_384, 65_536];

type MetricLabels = Record<string, string>;
type MetricSample = [labels: MetricLabels, value: number, suffix?: string];

const escaped = (value: string): string => value.replace(/[\\"]/g, '\\$&').replace(/\n/g, '\\n');

const family =
  (type: string) =>
  (name: string, help: string, samples: MetricSample[] | number): string => {
    const lines = (typeof samples === 'number' ? [[{}, samples] as MetricSample] : samples).map(
      ([labels, value, suffix = '']) => {
        const pairs = Object.entries(labels).map(([label, text]) => `${label}="${escaped(text)}"`);
        return `query_cache_${name}${suffix}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
      },
    );
    return `# HELP query_cache_${name} ${help}\n# TYPE query_cache_${name} ${type}\n${lines.join('')}`;
  };

const [counter, gauge, histogram] = [family('counter'), family('gauge'), family('histogram')];

/** `always` names series that exist from the start, so that a rate over their first increase is not lost. */
const by = (label: string, counts: CountsBy<string>, always: object = {}): MetricSample[] =>
  Object.keys({ ...always, ...counts }).map((name) => [{ [label]: name }, counts[name] ?? 0]);

const byStatus = (counts: SearchCounts): MetricSample[] =>
  by('status', {
    hit: counts.hit_count - counts.stale_count,
    stale: counts.stale_count,
    partial: counts.partial_count,
    miss: counts.miss_count - counts.partial_count,
    bypass: counts.bypass_count,
  });

/** A counter may not fall, so the overhead is a counter of its own. */
const grossSavedSeconds = (counts: SearchCounts): number =>
  (counts.saved_time_in_millis + counts.overhead_time_in_millis) / SECOND;

const latencySamples = ({ totals }: NodeReport): MetricSample[] =>
  Object.entries(totals.latency).flatMap(([status, waits]): MetricSample[] => [
    ...LATENCY_BOUNDS_MS.map((bound): MetricSample => [
      { status, le: String(bound / SECOND) },
      countUpTo(waits, bound),
      '_bucket',
    ]),
    [{ status, le: '+Inf' }, countUpTo(waits, Infinity), '_bucket'],
    [{ status }, waits.sumMs / SECOND, '_sum'],
    [{ status }, countUpTo(waits, Infinity), '_count'],
  ]);

export interface MetricsContext {
  /** The rules in force. Only their ids become labels, so no client can add a series. */
  ruleIds: ReadonlySet<string>;
  active: boolean;
  requestLog: { written: number; dropped: number; queued: number };
}

/** One node's figures: Prometheus scrapes each node, and adds them up itself. */
export const metricsOf = (report: NodeReport, { ruleIds, active, requestLog }: MetricsContext): string => {
  const { totals, usage, verification, notices } = report;
  const { counts } = totals;
  const rules = report.tables.rule.rows.filter(({ id }) => ruleIds.has(id));
  const noticesAt = (level: string): number => notices.filter((notice) => notice.level === level).length;
  return [
    gauge('active', '1 while caching is switched on and the rules can be read.', Number(active)),
    counter('searches_total', 'Searches, by what became of them.', byStatus(counts)),
    counter(
      'failed_searches_total',
      'Searches that failed at the cluster, or whose caller left.',
      totals.failures,
    ),
    counter('hits_total', 'Hits, by where the answer was.', by('tier', totals.tiers)),
    counter(
      'misses_total',
      'Misses and top-ups, by why no answer was usable.',
      by('cause', totals.missCauses),
    ),
    counter(
      'bypasses_total',
      'Searches that went around the cache.',
      by('reason', totals.bypasses, BYPASS_REASONS),
    ),
    counter(
      'slice_declines_total',
      'Searches that time slices could not answer.',
      by('reason', totals.declines),
    ),
    histogram('search_duration_seconds', 'How long callers waited.', latencySamples(report)),
    counter(
      'saved_seconds_total',
      'Cluster time that the cache spared, before its overhead.',
      grossSavedSeconds(counts),
    ),
    counter(
      'overhead_seconds_total',
      'Cluster time that the cache spent beyond direct searches.',
      counts.overhead_time_in_millis / SECOND,
    ),
    counter(
      'cluster_seconds_total',
      'Cluster time that the cache spent on fetches and background work.',
      counts.cluster_time_in_millis / SECOND,
    ),
    counter(
      'rule_searches_total',
      'Searches, by rule and by what became of them.',
      rules.flatMap((row) =>
        byStatus(row.counts).map(([labels, value]): MetricSample => [{ rule: row.id, ...labels }, value]),
      ),
    ),
    counter(
      'rule_saved_seconds_total',
      'Cluster time that each rule spared, before its overhead.',
      rules.map((row) => [{ rule: row.id }, grossSavedSeconds(row.counts)]),
    ),
    counter(
      'rule_overhead_seconds_total',
      'Cluster time that each rule spent beyond direct searches.',
      rules.map((row) => [{ rule: row.id }, row.counts.overhead_time_in_millis / SECOND]),
    ),
    counter('stored_total', 'Answers stored.', counts.cache_count),
    counter(
      'not_stored_total',
      'Answers fetched and not kept.',
      by('reason', totals.notStored, NOT_STORED_REASONS),
    ),
    counter(
      'removals_total',
      'Entries removed from memory. The cause size is an eviction.',
      by('cause', totals.removals, { size: 0 }),
    ),
    gauge('entries', 'Entries in memory.', by('kind', { answer: usage.answers, slices: usage.slices })),
    gauge('memory_bytes', 'Memory that the entries take.', usage.bytes),
    gauge('memory_limit_bytes', 'Memory that the entries may take.', usage.maxBytes),
    counter('verifications_total', 'Merged answers compared with a direct search.', verification.compared),
    counter(
      'verification_mismatches_total',
      'Merged answers that differed from a direct search.',
      verification.mismatches,
    ),
    gauge(
      'health_notices',
      'Troubles that the health route names.',
      by('level', { warning: noticesAt('warning'), danger: noticesAt('danger') }),
    ),
    counter(
      'request_log_records_total',
      'Request log records.',
      by('result', { written: requestLog.written, dropped: requestLog.dropped }),
    ),
    gauge('request_log_queued', 'Request log records that wait to be written.', requestLog.queued),
  ].join('');
};
