import { DAY, HOUR } from '../../common/duration';
import type { Limits } from '../support/restricted_users';
import { maskOf } from '../support/restricted_users';
import { overTime, panel } from './logs';
import type { Document } from './moving_world';

/** Documents are grouped by each of `levels` in turn. The oracle below shares no code with the product. */
export interface Panel {
  levels: Array<'shard' | 'time' | 'host' | 'team'>;
  team?: string;
  /** A distinct count, which keeps the time buckets above it whole. */
  distinct?: boolean;
}

export const PANELS: Panel[] = [
  { levels: ['shard'] },
  { levels: ['shard'], team: 'red' },
  { levels: ['shard', 'time'] },
  { levels: ['host', 'shard'] },
  { levels: ['time', 'shard'], distinct: true },
  { levels: ['time', 'team', 'shard'] },
];

export const searchOf = ({ levels, team, distinct }: Panel, to: number) => {
  const metrics = {
    bytes: { sum: { field: 'bytes' } },
    secret: { sum: { field: 'secret' } },
    teams: distinct ? { cardinality: { field: 'team' } } : undefined,
  };
  const aggs = levels.reduceRight(
    (inner, field) => ({
      by:
        field === 'time'
          ? overTime({ min_doc_count: 1 }, inner)
          : { terms: { field, size: 100 }, aggs: inner },
    }),
    metrics,
  );
  return { ...panel(aggs, { to, filter: team ? [{ term: { team } }] : [] }), track_total_hits: true };
};

const rowsIn = (bucket, keys = []) =>
  bucket.by
    ? bucket.by.buckets.flatMap((each) => rowsIn(each, [...keys, each.key]))
    : [{ keys, values: [bucket.doc_count, bucket.bytes.value, bucket.secret.value, bucket.teams?.value] }];

const rowsOf = (documents: Document[], { levels, team, distinct }: Panel, to: number, limits: Limits) => {
  const groups = new Map<string, Document[]>();
  for (const each of documents) {
    const isHidden = [team, limits.team].some((only) => only && only !== each.team);
    if (isHidden || each.at < to - 7 * DAY || each.at > to) continue;
    const host = limits.masksHost ? maskOf(each.host) : each.host;
    const keys = JSON.stringify(
      levels.map((level) => ({ ...each, host, time: each.at - (each.at % (3 * HOUR)) })[level]),
    );
    groups.set(keys, [...(groups.get(keys) ?? []), each]);
  }
  return [...groups].map(([keys, group]) => {
    const sum = (field: string) => group.reduce((total, each) => total + each[field], 0);
    const teams = distinct ? new Set(group.map((each) => each.team)).size : undefined;
    return {
      keys: JSON.parse(keys),
      values: [group.length, sum('bytes'), limits.hidesSecret ? 0 : sum('secret'), teams],
    };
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
  const rows = rowsIn(answer.aggregations);
  const shardOf = ({ keys }) => keys[asked.levels.indexOf('shard')];
  if (rows.reduce((sum, { values }) => sum + values[0], 0) !== answer.hits.total.value) return 'the total';
  return [...new Set([...states.keys(), ...rows.map(shardOf)])].find((shard) => {
    const part = textOf(rows.filter((row) => shardOf(row) === shard));
    return !states.get(shard)?.some((documents) => textOf(rowsOf(documents, asked, to, limits)) === part);
  });
};
