import type { ClusterClient } from '../../cluster/client';
import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { bucketsOf, numberIn, resultOf } from '../../query/aggregation_results';
import { isComplete } from '../../query/completeness';
import { decline } from '../../query/decline';
import type { Span } from '../../query/span';
import { allOf, anyOf, within } from '../../query/span';
import { routesTo } from './routes';
import type { SeqNoHistogram } from './seq_no_histogram';
import { seqNoAggregation, countOf, readSeqNoHistogram } from './seq_no_histogram';
import type { Copy } from './shards';

/** What a ledger watches. */
export interface Watch {
  index: string | undefined;
  /** The request's options for resolving `index`. */
  resolution: JsonObject;
  field: string;
  coverage: Span;
  cellMs: number;
}

/** What to ask of one copy, in terms of its shard's sequence numbers. */
export interface Question extends Copy {
  /** Documents up to here are only counted, and those above are tallied. */
  floor: number;
  /** How many there were up to the floor. */
  settledCount: number;
  /** Where to divide the tallies. */
  split: number;
  /** Whether any document above this is visible, at any time. */
  witness: number;
}

export interface Finding {
  question: Question;
  /** False if documents up to the floor have gone, here or in a shard that was counted with this one. */
  intact: boolean;
  low: SeqNoHistogram;
  high: SeqNoHistogram;
  witnessed: boolean;
}

export interface Probed {
  findings: Finding[];
  tookMs: number;
}

export const NO_FLOOR = -1;

/** The documents of one index whose sequence numbers lie in a range. */
export const inIndex = (index: string, numbers: JsonObject): JsonObject =>
  allOf({ term: { _index: index } }, { range: { _seq_no: numbers } });

const inEach = (questions: Question[], numbers: (question: Question) => JsonObject): JsonObject =>
  anyOf(questions.map((question) => inIndex(question.shard.index, numbers(question))));

const tallySearch = (batch: Question[], { field, coverage, cellMs }: Watch): JsonObject => {
  const covered = within(field, [coverage]);
  const witnesses = inEach(batch, ({ witness }) => ({ gt: witness }));
  const byIndex = { terms: { field: '_index', size: batch.length } };
  const tallies = (numbers: (question: Question) => JsonObject): JsonObject => ({
    filter: allOf(covered, inEach(batch, numbers)),
    aggs: { indices: { ...byIndex, aggs: { cells: seqNoAggregation(field, cellMs) } } },
  });
  const aboveFloor = inEach(batch, ({ floor }) => ({ gt: floor }));
  return {
    size: 0,
    track_total_hits: false,
    query: allOf(anyOf([allOf(covered, aboveFloor), witnesses])),
    aggs: {
      low: tallies(({ floor, split }) => ({ gt: floor, lte: split })),
      high: tallies(({ floor, split }) => ({ gt: Math.max(floor, split) })),
      witnesses: { filter: witnesses, aggs: { indices: byIndex } },
    },
  };
};

const countSearch = (batch: Question[], { field, coverage }: Watch): JsonObject => {
  const settled = inEach(
    batch.filter(({ settledCount }) => settledCount > 0),
    ({ floor }) => ({ lte: floor }),
  );
  return { size: 0, track_total_hits: true, query: allOf(within(field, [coverage]), settled) };
};

const findingOf = (question: Question, intact: boolean, aggregations: JsonObject): Finding => {
  const bucketIn = (name: string): JsonObject | undefined =>
    bucketsOf(resultOf(resultOf(aggregations, name), 'indices')).find(
      ({ key }) => key === question.shard.index,
    );
  const censusIn = (name: string): SeqNoHistogram => {
    const bucket = bucketIn(name);
    const census: SeqNoHistogram = bucket ? readSeqNoHistogram(resultOf(bucket, 'cells')) : new Map();
    return countOf(census) === (bucket?.doc_count ?? 0) ? census : decline('multi_valued_time');
  };
  return {
    question,
    intact,
    low: censusIn('low'),
    high: censusIn('high'),
    witnessed: !!bucketIn('witnesses'),
  };
};

const send = async (client: ClusterClient, lines: JsonObject[]): Promise<JsonObject[]> => {
  const reply = await client
    .request({ method: 'POST', path: '/_msearch', body: lines })
    .catch(() => decline('probe_failed'));
  const { responses } = objectOf(reply.body);
  const isWhole = (answer: Json): boolean =>
    isComplete(answer, { language: 'dsl', body: {}, params: {} }) &&
    objectOf(objectOf(answer)._shards).total !== 0;
  const isSound =
    Array.isArray(responses) && responses.length * 2 === lines.length && responses.every(isWhole);
  return isSound ? responses.map(objectOf) : decline('probe_failed');
};

/** Asks all copies in one request, as the caller, so that it tallies the very documents that the caller sees. */
export const probeShards = async (
  questions: Question[],
  watch: Watch,
  client: ClusterClient,
): Promise<Probed> => {
  if (questions.length === 0) return { findings: [], tookMs: 0 };
  const batches = routesTo(questions).map(({ copies: batch, preference }) => ({
    batch,
    preference,
    expected: batch.reduce((sum, { settledCount }) => sum + settledCount, 0),
  }));
  const lines = batches.flatMap(({ batch, preference, expected }) => {
    const header = {
      ...watch.resolution,
      index: watch.index,
      preference,
      request_cache: false,
    };
    return [header, tallySearch(batch, watch), ...(expected > 0 ? [header, countSearch(batch, watch)] : [])];
  });
  const answers = await send(client, lines);
  const tookMs = Math.max(...answers.map(({ took }) => Number(took) || 0));
  const findings = batches.flatMap(({ batch, expected }) => {
    const aggregations = objectOf(answers.shift()?.aggregations);
    const intact =
      expected === 0 || numberIn(objectOf(objectOf(answers.shift()?.hits).total).value) === expected;
    return batch.map((question) => findingOf(question, intact || question.settledCount === 0, aggregations));
  });
  return { findings, tookMs };
};
