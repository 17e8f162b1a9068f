import { MINUTE } from '../../../common/duration';
import type { Snapshot } from '../../changes/by_time/snapshot';
import type { AnswerNotes } from '../../cluster/answer';
import { Answer } from '../../cluster/answer';
import type { Json, JsonObject } from '../../json/json';
import { objectOf, stringifyJson } from '../../json/json';
import { decline } from '../../query/decline';
import type { Query } from '../../query/query';
import type { Span } from '../../query/span';
import { allOf, anyOf, unionOf, within } from '../../query/span';
import { isTrue } from '../../query/traits';
import type { Language, MergedWindow, PieceSearches, Pieces, QueryInfo, Rest, RestPieces } from '../language';
import type { BucketPart } from '../mergers/merger';
import type { SearchReply } from '../search_as';
import { searchFor } from '../search_as';
import type { SliceWork } from '../slice_request';
import { totalOf } from '../slice_request';
import { differenceInRows } from './compare';
import type { TimedRows } from './pieces';
import { MAX_ROWS, statementFor, timedRowsOf } from './pieces';
import type { ChartPlan } from './plan';
import { planChart } from './plan';
import type { RowsPart } from './rows';
import { combineRows } from './rows';
import type { Column, Table } from './table';
import { columnsOf, rowsOf, tableOf, withoutNullColumns } from './table';

interface ChartInfo extends QueryInfo {
  /** The caller's own statement over no documents: its columns, its warnings, and its one row if it has no groups. */
  blank: JsonObject;
  notes: AnswerNotes;
  /** The most rows that the cluster gives, up to `MAX_ROWS`, and when that was found out. */
  maxRows?: { count: number; at: number };
}

/** No cluster is taken to cut its results shorter than this. */
const SURE_ROWS = 100;
const MAX_ROWS_LAST_MS = MINUTE;
const HUNDRED = `[${Array(100).fill(0).join()}]`;
const MANY_ROWS = `ROW a = ${HUNDRED} | MV_EXPAND a | EVAL b = ${HUNDRED} | MV_EXPAND b | KEEP b | LIMIT ${MAX_ROWS}`;

const textsIn = (part: Json | undefined): string[] =>
  typeof part === 'string'
    ? [part]
    : Object.values(Array.isArray(part) ? part : objectOf(part)).flatMap(textsIn);

/** Each front end keeps the `Warning` headers of an answer in a form of its own. */
const warningsIn = ({ replay }: AnswerNotes): string[] =>
  textsIn(replay).flatMap((text) =>
    [...text.matchAll(/\b299 \S+ "((?:[^"\\]|\\.)*)"/g)].map(([, warning = '']) => warning),
  );

/** With every column, whether it holds a value or not. */
const queryWith = ({ query }: ChartPlan, changes: JsonObject): Query => ({
  ...query,
  body: { ...query.body, ...changes },
  params: { ...query.params, drop_null_columns: undefined },
});

const ownAnd = ({ query: { body } }: ChartPlan, filter: JsonObject): JsonObject =>
  body.filter === undefined ? filter : allOf(objectOf(body.filter), filter);

/** The caller's filter on `slices`, less the documents that have come into their settled time since `snapshot`. */
const filterAsOf = (plan: ChartPlan, snapshot: Snapshot, slices: Span[]): JsonObject =>
  ownAnd(plan, {
    bool: { filter: within(plan.field, slices), must_not: snapshot.recentWritesIn(plan.field, slices) },
  });

const holds = ({ from, to }: Span, at: number): boolean => from <= at && at < to;

class ChartSearches implements PieceSearches {
  /** A row does not show its documents' sequence numbers, so new ones can be seen only in time that is not asked for. */
  readonly fetchesSlicesWithEdges = false;

  constructor(
    private readonly work: SliceWork,
    private readonly plan: ChartPlan,
    private readonly info: ChartInfo,
  ) {}

  async slices(snapshot: Snapshot, slices: Span[]): Promise<Required<Pieces>> {
    const fetched = await this.fetch(filterAsOf(this.plan, snapshot, slices), slices);
    if (fetched) {
      if (!fetched.rows.every(({ at }) => slices.some((slice) => holds(slice, at)))) decline('search_failed');
      const parts = slices.map((slice) => this.partOf(fetched, (at) => holds(slice, at)));
      return {
        parts,
        responseBytes: fetched.answer.length(),
        notes: this.info.notes,
        hasRecentWrites: false,
      };
    }
    if (slices.length === 1) decline('long_list');
    const half = slices.length >> 1;
    const first = await this.slices(snapshot, slices.slice(0, half));
    const second = await this.slices(snapshot, slices.slice(half));
    return {
      ...first,
      parts: [...first.parts, ...second.parts],
      responseBytes: first.responseBytes + second.responseBytes,
    };
  }

  async rest(snapshot: Snapshot, { edges, held }: RestPieces): Promise<Rest> {
    const { plan, info } = this;
    const inHeld = snapshot.recentWritesIn(plan.field, held);
    const filter = ownAnd(plan, anyOf([within(plan.field, edges), ...(inHeld ? [inHeld] : [])]));
    const heldTime = unionOf(held);
    const fetched = (await this.fetch(filter, heldTime)) ?? decline('long_list');
    return {
      parts: [],
      notes: info.notes,
      hasRecentWrites: fetched.rows.some(({ at }) => heldTime.some((span) => holds(span, at))),
      merge: (stored) => this.merge([...stored, this.partOf(fetched, () => true)], fetched),
    };
  }

  /** Undefined if the engine may have cut the result. */
  private async fetch(filter: JsonObject, spans: Span[]): Promise<(TimedRows & SearchReply) | undefined> {
    const { work, plan, info } = this;
    const reply = await searchFor(work, queryWith(plan, { query: statementFor(plan, spans), filter }));
    const timed = timedRowsOf(plan, reply.body);
    // A direct search would warn for as long as any such document is in the window.
    const usual = warningsIn(info.notes);
    if (warningsIn(reply.answer.notes).some((warning) => !usual.includes(warning))) decline('esql_warning');
    const isWhole =
      timed.rows.length < SURE_ROWS || timed.rows.length < (await this.maxRows(MAX_ROWS_LAST_MS));
    return isWhole ? { ...reply, ...timed } : undefined;
  }

  /** A cluster setting, which cuts a result without a sign. */
  private async maxRows(maxAgeMs: number): Promise<number> {
    const { work, plan, info } = this;
    const { clock } = work;
    if (!info.maxRows || clock.monotonic() - info.maxRows.at > maxAgeMs) {
      const query = queryWith(plan, { query: MANY_ROWS, filter: undefined, params: undefined });
      info.maxRows = { count: rowsOf((await searchFor(work, query)).body).length, at: clock.monotonic() };
    }
    return info.maxRows.count;
  }

  private partOf({ columns, rows }: TimedRows, isInside: (at: number) => boolean): RowsPart {
    const inside = rows.filter(({ at }) => isInside(at)).map(({ row }) => row);
    return combineRows([[inside.length, columns.map(({ type }) => type), inside]], this.plan.merging);
  }

  /** How many of `count` rows a direct search would give. */
  private async limitFor(count: number): Promise<number> {
    const { limit } = this.plan.chart;
    if (limit === undefined) {
      // Only this warning tells the default, which is a cluster setting.
      const [, given] = /adding default limit of \[(\d+)]/.exec(warningsIn(this.info.notes).join()) ?? [];
      return given === undefined ? decline('esql_command', 'no LIMIT') : Number(given);
    }
    if (Math.min(count, limit) <= SURE_ROWS) return limit;
    const most = await this.maxRows(Infinity);
    return most === MAX_ROWS && Math.min(count, limit) > most ? decline('too_large') : Math.min(limit, most);
  }

  private async tableFor(parts: BucketPart[], ofPieces: Column[]): Promise<{ table: Table; limit: number }> {
    const { plan, info } = this;
    const first = plan.chart.aggregates.length;
    const own = ofPieces.filter((_, i) => i < first || i >= first + plan.helpers.length);
    const table = tableOf(plan, plan.combine(parts) as RowsPart, own);
    const types = columnsOf(info.blank).map(({ type }) => type);
    if (table.shown.map((at) => table.types[at]).join() !== types.join()) decline('field_type');
    const [blank] = rowsOf(info.blank);
    if (table.rows.length === 0 && blank)
      table.rows = [table.types.map((_, at) => blank[table.shown.indexOf(at)] ?? null)];
    return { table, limit: await this.limitFor(table.rows.length) };
  }

  private async merge(parts: BucketPart[], last: TimedRows & SearchReply): Promise<MergedWindow> {
    const { work, plan, info } = this;
    const { table, limit } = await this.tableFor(parts, last.columns);
    const values = table.rows.slice(0, limit).map((row) => table.shown.map((at) => row[at] ?? null));
    const { columns: _columns, values: _values, ...head } = last.body;
    const all = [info.blank.columns ?? []].flat();
    const body = {
      ...head,
      took: head.took === undefined ? undefined : totalOf(work.cost),
      ...(isTrue(plan.query.params.drop_null_columns)
        ? withoutNullColumns(all, values)
        : { columns: all, values }),
    };
    const columns = columnsOf(info.blank);
    const ofPieces = last.columns;
    return {
      answer: Answer.fromBytes(Buffer.from(stringifyJson(body)), info.notes),
      comparison: () => ({
        query: queryWith(plan, {}),
        isAsSent: true,
        differenceFrom: (direct) => differenceInRows(plan, table, { columns, limit }, direct.body),
        compareSlices: async (later, snapshot, slices, stored) => {
          const direct = await searchFor(
            later,
            queryWith(plan, { filter: filterAsOf(plan, snapshot, slices) }),
          );
          const ours = await new ChartSearches(later, plan, info).tableFor(stored, ofPieces);
          return {
            difference: differenceInRows(plan, ours.table, { columns, limit: ours.limit }, direct.body),
          };
        },
      }),
    };
  }
}

/** Slices ES|QL charts. The engine does all that comes before `STATS`, and that too for each piece. */
export const esql: Language<ChartPlan, ChartInfo> = {
  plan: planChart,

  choicesAfter: ({ reason }, { bucket, merging, choices }) =>
    bucket && merging && (reason === 'field_type' || reason === 'inexact_number')
      ? { ...choices, keepsBucketsWhole: true }
      : undefined,

  async learn(work, plan) {
    const filter = ownAnd(plan, within(plan.field, [{ from: 1, to: 2 }]));
    const { body, answer } = await searchFor(work, queryWith(plan, { filter }));
    return { blank: body, notes: answer.notes };
  },

  searchesFor: ({ work, plan, info }) => new ChartSearches(work, plan, info),
};
