import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { keyOf, numberIn } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { autoDateHistogram } from './auto_date_histogram';
import { cardinality } from './cardinality';
import { composite } from './composite';
import { dateHistogram } from './date_histogram';
import type { Definition } from './definition';
import { onBehalfOf } from './definition';
import { directNameOf, together } from './direct_parts';
import { fixedBuckets, singleBucket } from './fixed_buckets';
import { geoGrid } from './geo_grid';
import { histogram } from './histogram';
import { topHits, topMetrics } from './last_values';
import type { BucketPart, Contents, DirectSearch, Finishing, MergerFactory, Planning } from './merger';
import { place, typeIn } from './merger';
import { average, centroid, extendedStats, extreme, stats, total } from './metrics';
import { percentileRanks, percentiles } from './percentiles';
import { isSiblingPipeline, siblingPipelineOf } from './sibling_pipelines';
import { multiTerms, terms } from './terms';
import { isPipeline } from './whole_contents';

/** To make another aggregation sliceable, add its merger here and its generator to the property test. */
const MERGERS = new Map<string, MergerFactory>([
  ['sum', total],
  ['value_count', total],
  ['min', extreme],
  ['max', extreme],
  ['avg', average],
  ['stats', stats],
  ['extended_stats', extendedStats],
  ['geo_centroid', centroid],
  ['percentiles', percentiles],
  ['percentile_ranks', percentileRanks],
  ['cardinality', cardinality],
  ['top_hits', topHits],
  ['top_metrics', topMetrics],
  ['filter', singleBucket],
  ['missing', singleBucket],
  ['filters', fixedBuckets],
  ['range', fixedBuckets],
  ['date_range', fixedBuckets],
  ['histogram', histogram],
  ['date_histogram', dateHistogram],
  ['auto_date_histogram', autoDateHistogram],
  ['terms', terms],
  ['multi_terms', multiTerms],
  ['composite', composite],
  ['geohash_grid', geoGrid],
  ['geotile_grid', geoGrid],
]);

/** Puts in the engine's own result of an aggregation that is not merged. */
const placeDirect = (bucket: JsonObject, definition: Definition, { direct, needs }: Finishing): void => {
  if (!direct) return void (needs.misses += 1);
  const key = keyOf(direct, directNameOf(definition, 'own'));
  // Only the answer as a whole has no count.
  if (key === undefined || (direct.doc_count ?? bucket.doc_count) !== bucket.doc_count)
    decline('not_mergeable', definition.kind);
  const type = typeIn(key);
  bucket[key === directNameOf(definition, 'own') ? definition.name : `${type}#${definition.name}`] =
    direct[String(key)];
};

/** The contents of a bucket that spans slices. Its aggregations are asked for by position, not by name. */
export const mergedContentsOf = (
  definitions: Definition[],
  planningFor: (definition: Definition) => Planning,
): Contents => {
  const directs = definitions.filter(({ isDirect }) => isDirect);
  const members = definitions
    .filter((definition) => !definition.isDirect && !isSiblingPipeline(definition))
    .map((definition, i) => {
      const { kind } = definition;
      const merger = onBehalfOf(definition, () => {
        const create =
          MERGERS.get(kind) ?? decline(isPipeline(definition) ? 'pipeline' : 'not_mergeable', kind);
        return create(definition, planningFor(definition));
      });
      return { definition, merger, asked: `m${i}`, at: i + 1 };
    });
  const pipelines = definitions.filter(isSiblingPipeline).map((each) => siblingPipelineOf(each, definitions));
  const own: DirectSearch[] = directs.map((each) => ({ aggs: { [directNameOf(each, 'own')]: each.source } }));
  return {
    asks: Object.fromEntries(members.map(({ asked, merger }) => [asked, merger.ask])),
    read(bucket) {
      const part: BucketPart = [numberIn(bucket.doc_count)];
      for (const { definition, asked, merger } of members) {
        const key = keyOf(bucket, asked) ?? decline('search_failed');
        part.push(onBehalfOf(definition, () => merger.read(objectOf(bucket[key]), typeIn(key))));
      }
      return part;
    },
    combine(parts) {
      const combined: BucketPart = [parts.reduce((sum, part) => sum + part[0], 0)];
      for (const { definition, merger, at } of members)
        combined.push(onBehalfOf(definition, () => merger.combine(parts.map((part) => part[at]))));
      return combined;
    },
    finish(part, finishing) {
      const { only, needs } = finishing;
      const bucket: JsonObject = { doc_count: part[0] };
      for (const { definition, merger, at } of members) {
        if (only && !only.has(definition)) continue;
        const result = onBehalfOf(definition, () => merger.finish(part[at], finishing));
        place(bucket, definition, merger.typeOf?.(part[at], finishing) ?? definition.kind, result, finishing);
      }
      for (const definition of directs)
        if (!only || only.has(definition)) placeDirect(bucket, definition, finishing);
      if (!only && needs.misses === 0) pipelines.forEach((addTo) => addTo(bucket, finishing));
      return bucket;
    },
    askDirectly: (needs, fieldKinds) =>
      together([
        ...own,
        ...members.flatMap(({ definition, merger }) =>
          onBehalfOf(definition, () => merger.askDirectly?.(needs, fieldKinds) ?? []),
        ),
      ]),
  };
};
