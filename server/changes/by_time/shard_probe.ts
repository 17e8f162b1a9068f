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
import { cellAggregation, readCellCounts, readSeqNoHistogram, seqNoAggregation } from './seq_no_histogram';
import type { Copy } from './shards';

/** What a tracker watches. */
export interface Watch {
  index: string | undefined;
  /** The request's options for resolving `index`. */
  resolution: JsonObject;
  field: string;
  coverage: Span;
  cellMs: number;
}

/** What to ask of one copy, in terms of its shard's sequence numbers. */
export interface CopyProbe extends Copy {
  /** Documents up to here are only counted, and those above go into histograms. */
  settledSeqNo: number;
  /** How many there were up to `settledSeqNo`. */
  settledCount: number;
  /** Where to divide the `low` histogram from the `high` one. */
  split: number;
  /** The probe looks for any visible document above this, whatever its time. */
  newerSeqNo: number;
}

export interface CopyResult {
  probe: CopyProbe;
  /** False if settled documents have gone, here or in a shard that was counted with this one. */
  intact: boolean;
  low: SeqNoHistogram;
  high: SeqNoHistogram;
  /** Whether a document above `newerSeqNo` is visible. */
  showsNewer: boolean;
}

export interface ProbeResults {
  results: CopyResult[];
  tookMs: number;
}

export const NONE_SETTLED = -1;

/** The documents of one index whose sequence numbers lie in a range. */
export const inIndex = (index: string, numbers: JsonObject): JsonObject =>
  allOf({ term: { _index: index } }, { range: { _seq_no: numbers } });

const inEach = (probes: CopyProbe[], numbers: (probe: CopyProbe) => JsonObject): JsonObject =>
  anyOf(probes.map((probe) => inIndex(probe.shard.index, numbers(probe))));

const byIndex = (batch: CopyProbe[]): JsonObject => ({ terms: { field: '_index', size: batch.length } });

/** `times` shows whether any document has several. */
const cellsByIndex = (batch: CopyProbe[], field: string, cells: JsonObject): JsonObject => ({
  indices: { ...byIndex(batch), aggs: { cells, times: { value_count: { field } } } },
});

const histogramSearch = (batch: CopyProbe[], { field, coverage, cellMs }: Watch): JsonObject => {
  const covered = within(field, [coverage]);
  const newer = inEach(batch, ({ newerSeqNo }) => ({ gt: newerSeqNo }));
  const histograms = (numbers: (probe: CopyProbe) => JsonObject): JsonObject => ({
    filter: allOf(covered, inEach(batch, numbers)),
    aggs: cellsByIndex(batch, field, seqNoAggregation(field, cellMs)),
  });
  const unsettled = inEach(batch, ({ settledSeqNo }) => ({ gt: settledSeqNo }));
  return {
    size: 0,
    track_total_hits: false,
    query: allOf(anyOf([allOf(covered, unsettled), newer])),
    aggs: {
      low: histograms(({ settledSeqNo, split }) => ({ gt: settledSeqNo, lte: split })),
      high: histograms(({ settledSeqNo, split }) => ({ gt: Math.max(settledSeqNo, split) })),
      newer: { filter: newer, aggs: { indices: byIndex(batch) } },
    },
  };
};

/** Of an index without sequence numbers, only where its documents lie can be learnt. */
const placeSearch = (batch: CopyProbe[], { field, coverage, cellMs }: Watch): JsonObject => {
  const aggs = cellsByIndex(batch, field, cellAggregation(field, cellMs));
  return {
    size: 0,
    track_total_hits: false,
    query: allOf(
      within(field, [coverage]),
      anyOf(batch.map(({ shard }) => ({ term: { _index: shard.index } }))),
    ),
    aggs: { high: { filter: { match_all: {} }, aggs } },
  };
};

const countSearch = (batch: CopyProbe[], { field, coverage }: Watch): JsonObject => {
  const settled = inEach(
    batch.filter(({ settledCount }) => settledCount > 0),
    ({ settledSeqNo }) => ({ lte: settledSeqNo }),
  );
  return { size: 0, track_total_hits: true, query: allOf(within(field, [coverage]), settled) };
};

const copyResultOf = (probe: CopyProbe, intact: boolean, aggregations: JsonObject): CopyResult => {
  const { hasSeqNos } = probe.shard;
  const bucketIn = (name: string): JsonObject | undefined =>
    bucketsOf(resultOf(resultOf(aggregations, name), 'indices')).find(({ key }) => key === probe.shard.index);
  const histogramIn = (name: string): SeqNoHistogram => {
    const bucket = bucketIn(name);
    const read = hasSeqNos ? readSeqNoHistogram : readCellCounts;
    if (!bucket) return new Map();
    return resultOf(bucket, 'times').value === bucket.doc_count
      ? read(resultOf(bucket, 'cells'))
      : decline('multi_valued_time');
  };
  return {
    probe,
    intact,
    low: hasSeqNos ? histogramIn('low') : new Map(),
    high: histogramIn('high'),
    showsNewer: hasSeqNos && !!bucketIn('newer'),
  };
};

/** Skips the shards of other indices, which would build the aggregations too, and fail without `_seq_no`. */
const SKIP_OTHERS = { pre_filter_shard_size: '1' };

const send = async (client: ClusterClient, lines: JsonObject[]): Promise<JsonObject[]> => {
  const reply = await client
    .request({ method: 'POST', path: '/_msearch', query: SKIP_OTHERS, body: lines })
    .catch(() => decline('probe_failed'));
  const { responses } = objectOf(reply.body);
  const isWhole = (answer: Json): boolean =>
    isComplete(answer, { language: 'dsl', body: {}, params: {} }) &&
    objectOf(objectOf(answer)._shards).total !== 0;
  const isSound =
    Array.isArray(responses) && responses.length * 2 === lines.length && responses.every(isWhole);
  return isSound ? responses.map(objectOf) : decline('probe_failed');
};

/** Asks all copies in one request, as the caller, so that it reads the very documents that the caller sees. */
export const probeShards = async (
  probes: CopyProbe[],
  watch: Watch,
  client: ClusterClient,
): Promise<ProbeResults> => {
  if (probes.length === 0) return { results: [], tookMs: 0 };
  const routes = [true, false].flatMap((hasSeqNos) =>
    routesTo(probes.filter(({ shard }) => shard.hasSeqNos === hasSeqNos)),
  );
  const batches = routes.map(({ copies: batch, preference }) => ({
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
    return [
      header,
      (batch[0]?.shard.hasSeqNos ? histogramSearch : placeSearch)(batch, watch),
      ...(expected > 0 ? [header, countSearch(batch, watch)] : []),
    ];
  });
  const answers = await send(client, lines);
  const tookMs = Math.max(...answers.map(({ took }) => Number(took) || 0));
  const results = batches.flatMap(({ batch, expected }) => {
    const aggregations = objectOf(answers.shift()?.aggregations);
    const intact =
      expected === 0 || numberIn(objectOf(objectOf(answers.shift()?.hits).total).value) === expected;
    return batch.map((probe) => copyResultOf(probe, intact || probe.settledCount === 0, aggregations));
  });
  return { results, tookMs };
};
