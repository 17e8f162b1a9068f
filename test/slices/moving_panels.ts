import { DAY, HOUR } from '../../common/duration';
import type { Limits } from '../support/restricted_users';
import { maskOf } from '../support/restricted_users';
import { overTime, panel } from './logs';
import type { Document } from './moving_world';

/** Documents are grouped by each of `levels` in turn. The oracle below shares no code with the product. */
export interface Panel {
  levels: Array<'shard' | 'time' | 'host' | 'team' | 'host and team'>;
  team?: string;
  /** Beside the sums, by their names in `EXTRAS`. */
  extras?: string[];
}

const sumOf = (group: Document[], field: string) => group.reduce((total, each) => total + each[field], 0);
const bytesOf = (group: Document[]) => group.map(({ bytes }) => bytes);

const topUrlsOf = (group: Document[]) => {
  const urls = new Map<string, Document[]>();
  for (const each of group) for (const url of each.urls) urls.set(url, [...(urls.get(url) ?? []), each]);
  return [...urls]
    .sort(([a, left], [b, right]) => right.length - left.length || (a < b ? -1 : 1))
    .slice(0, 2)
    .map(([url, some]) => [url, some.length, sumOf(some, 'bytes')]);
};

/** Each has an aggregation, what to read of its result, and what that must be for a group of documents. */
const EXTRAS = {
  // It keeps the time buckets above it whole.
  teams: [
    { cardinality: { field: 'team' } },
    ({ value }) => value,
    (group) => new Set(group.map(({ team }) => team)).size,
  ],
  ends: [
    { percentiles: { field: 'bytes', percents: [0, 100] } },
    ({ values }) => Object.values(values),
    (group) => [Math.min(...bytesOf(group)), Math.max(...bytesOf(group))],
  ],
  largest: [
    { top_hits: { size: 1, sort: [{ bytes: 'desc' }], _source: false } },
    ({ hits }) => hits.hits[0].sort[0],
    (group) => Math.max(...bytesOf(group)),
  ],
  // A formatted sum is not merged, so it shows whether a direct part saw the same state as the slices.
  direct: [{ sum: { field: 'bytes', format: '0' } }, ({ value }) => value, (group) => sumOf(group, 'bytes')],
  urls: [
    { terms: { field: 'urls', size: 2, shard_size: 5000 }, aggs: { bytes: { sum: { field: 'bytes' } } } },
    ({ buckets }) => buckets.map((each) => [each.key, each.doc_count, each.bytes.value]),
    topUrlsOf,
  ],
};

export const panelsFor = ({ multiTerms }): Panel[] => [
  { levels: ['shard'], extras: ['teams', 'ends', 'largest'] },
  { levels: ['shard'], team: 'red', extras: ['urls'] },
  { levels: ['shard', 'time'] },
  { levels: ['host', 'shard'], extras: ['direct'] },
  { levels: ['time', 'shard'], extras: ['teams'] },
  { levels: multiTerms ? ['host and team', 'shard'] : ['time', 'team', 'shard'] },
];

const groupBy = (level: string, aggs: object) => {
  if (level === 'time') return overTime({ min_doc_count: 1 }, aggs);
  const terms = level.split(' and ').map((field) => ({ field }));
  return terms.length > 1
    ? { multi_terms: { terms, size: 100 }, aggs }
    : { terms: { ...terms[0], size: 100 }, aggs };
};

export const searchOf = ({ levels, team, extras = [] }: Panel, to: number) => {
  const metrics = {
    bytes: { sum: { field: 'bytes' } },
    secret: { sum: { field: 'secret' } },
    ...Object.fromEntries(extras.map((name) => [name, EXTRAS[name][0]])),
  };
  const aggs = levels.reduceRight((inner, level) => ({ by: groupBy(level, inner) }), metrics);
  return { ...panel(aggs, { to, filter: team ? [{ term: { team } }] : [] }), track_total_hits: true };
};

const rowsIn = (bucket, extras: string[] = [], keys = []) => {
  if (bucket.by) return bucket.by.buckets.flatMap((each) => rowsIn(each, extras, [...keys, each.key]));
  const more = extras.map((name) => EXTRAS[name][1](bucket[name]));
  return [{ keys, values: [bucket.doc_count, bucket.bytes.value, bucket.secret.value, ...more] }];
};

const rowsOf = (documents: Document[], { levels, team, extras = [] }: Panel, to: number, limits: Limits) => {
  const groups = new Map<string, Document[]>();
  for (const each of documents) {
    const isHidden = [team, limits.team].some((only) => only && only !== each.team);
    if (isHidden || each.at < to - 7 * DAY || each.at > to) continue;
    const host = limits.masksHost ? maskOf(each.host) : each.host;
    const values = {
      ...each,
      host,
      'host and team': [host, each.team],
      time: each.at - (each.at % (3 * HOUR)),
    };
    const keys = JSON.stringify(levels.map((level) => values[level]));
    groups.set(keys, [...(groups.get(keys) ?? []), each]);
  }
  return [...groups].map(([keys, group]) => {
    const secret = limits.hidesSecret ? 0 : sumOf(group, 'secret');
    const more = extras.map((name) => EXTRAS[name][2](group));
    return { keys: JSON.parse(keys), values: [group.length, sumOf(group, 'bytes'), secret, ...more] };
  });
};

const textOf = (rows: object[]) =>
  rows
    .map((row) => JSON.stringify(row))
    .sort()
    .join();

/** Says what is wrong, unless each shard's part of the answer is what one of its `states` gives this user. */
export const faultIn = (
  answer,
  states: Map<string, Document[][]>,
  asked: Panel,
  to: number,
  limits: Limits,
) => {
  const rows = rowsIn(answer.aggregations, asked.extras);
  const shardOf = ({ keys }) => keys[asked.levels.indexOf('shard')];
  if (rows.reduce((sum, { values }) => sum + values[0], 0) !== answer.hits.total.value) return 'the total';
  return [...new Set([...states.keys(), ...rows.map(shardOf)])].find((shard) => {
    const part = textOf(rows.filter((row) => shardOf(row) === shard));
    return !states.get(shard)?.some((documents) => textOf(rowsOf(documents, asked, to, limits)) === part);
  });
};
