import type { Counters, NodeStats, StatsDetails, StatsResponse } from '../../../common/api';
import { mergeTables } from './breakdown';
import { addTo, noSearches } from './counts';
import type { NodeReport, Reports } from './fleet';
import { reaches } from './index_filter';
import { latencyOf } from './latency';

const noCounters = (): Counters => ({
  ...noSearches(),
  cache_size: 0,
  evictions: 0,
  memory_size_in_bytes: 0,
});

const sumOf = (counters: readonly Counters[]): Counters =>
  counters.reduce((sum, each) => addTo(sum, each), noCounters());

export const countersOf = ({ totals, usage }: NodeReport): Counters => ({
  ...noSearches(),
  ...totals.counts,
  cache_size: usage.answers,
  evictions: totals.removals.size ?? 0,
  memory_size_in_bytes: usage.bytes,
});

const nodeStatsOf = (report: NodeReport): NodeStats => ({
  name: report.name,
  ...countersOf(report),
  memory_limit_in_bytes: report.usage.maxBytes,
  started_at: report.startedAt,
  reported_at: report.reportedAt,
});

const byIndex = (reports: readonly NodeReport[]): Array<[string, Counters]> => {
  const all = new Map<string, Counters>();
  const add = (index: string, more: Partial<Counters>): void =>
    void all.set(index, addTo(all.get(index) ?? noCounters(), more));
  for (const { id, counts, evictions } of mergeTables(reports.map(({ tables }) => tables.index)).rows)
    add(id, { ...counts, evictions });
  for (const [index, answers, bytes] of reports.flatMap(({ holdings }) => holdings)) {
    add(index, { cache_size: answers, memory_size_in_bytes: bytes });
  }
  return [...all];
};

const detailsOf = (reports: Reports, { node, caching }: StatsContext): StatsDetails => {
  const all = Object.values(reports);
  const total = (pick: (report: NodeReport) => number): number =>
    all.reduce((sum, report) => sum + pick(report), 0);
  const merged = <T extends object>(pick: (report: NodeReport) => T): T =>
    all.reduce((sum, report) => addTo(sum, pick(report)), {} as T);
  const latency = (outcome: keyof StatsDetails['latency']) =>
    latencyOf(all.map(({ totals }) => totals.latency[outcome]));
  return {
    caching,
    node,
    nodes: Object.fromEntries(Object.entries(reports).map(([id, report]) => [id, nodeStatsOf(report)])),
    memory_limit_in_bytes: total(({ usage }) => usage.maxBytes),
    slice_entries: total(({ usage }) => usage.slices),
    failure_count: total(({ totals }) => totals.failures),
    latency: { hit: latency('hit'), partial: latency('partial'), miss: latency('miss') },
    tiers: merged(({ totals }) => totals.tiers),
    bypasses: merged(({ totals }) => totals.bypasses),
    miss_causes: merged(({ totals }) => totals.missCauses),
    declines: merged(({ totals }) => totals.declines),
    not_stored: merged(({ totals }) => totals.notStored),
    removals: merged(({ totals }) => totals.removals),
    verification: merged(({ verification }) => verification),
    background: { pending: total(({ backgroundJobs = 0 }) => backgroundJobs) },
  };
};

export interface StatsContext {
  node: string;
  caching: boolean;
  index?: readonly string[];
  level?: 'cluster' | 'indices';
}

export const statsOf = (reports: Reports, context: StatsContext): StatsResponse => {
  const { index, level } = context;
  const all = Object.values(reports);
  const indices = byIndex(all).filter(([expression]) => !index || reaches(index, expression));
  return {
    ...sumOf(index ? indices.map(([, counters]) => counters) : all.map(countersOf)),
    indices: level === 'indices' ? Object.fromEntries(indices) : undefined,
    details: index ? undefined : detailsOf(reports, context),
  };
};
