import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { keyOf, numberIn } from '../../query/aggregation_results';
import { decline } from '../../query/decline';
import { autoDateHistogram } from './auto_date_histogram';
import { cardinality } from './cardinality';
import { composite } from './composite';
import { dateHistogram } from './date_histogram';
import type { Definition } from './definition';
import { fixedBuckets, singleBucket } from './fixed_buckets';
import { geoGrid } from './geo_grid';
import { histogram } from './histogram';
import { topHits, topMetrics } from './last_values';
import type { BucketPart, Contents, MergerFactory, Planning } from './merger';
import { place } from './merger';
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

/** The contents of a bucket that spans slices. Its aggregations are asked for by position, not by name. */
export const mergedContentsOf = (definitions: Definition[], planning: Planning): Contents => {
  const members = definitions
    .filter((definition) => !isSiblingPipeline(definition))
    .map((definition, i) => {
      const { kind } = definition;
      const create =
        MERGERS.get(kind) ?? decline(isPipeline(definition) ? 'pipeline' : 'not_mergeable', kind);
      return { definition, merger: create(definition, planning), asked: `m${i}`, at: i + 1 };
    });
  const pipelines = definitions.filter(isSiblingPipeline).map((each) => siblingPipelineOf(each, definitions));
  return {
    asks: Object.fromEntries(members.map(({ asked, merger }) => [asked, merger.ask])),
    read(bucket) {
      const part: BucketPart = [numberIn(bucket.doc_count)];
      for (const { asked, merger } of members) {
        const key = keyOf(bucket, asked) ?? decline('search_failed');
        part.push(merger.read(objectOf(bucket[key]), key.slice(0, Math.max(0, key.indexOf('#')))));
      }
      return part;
    },
    combine(parts) {
      const combined: BucketPart = [parts.reduce((sum, part) => sum + part[0], 0)];
      for (const { merger, at } of members) combined.push(merger.combine(parts.map((part) => part[at])));
      return combined;
    },
    finish(part, finishing, only) {
      const bucket: JsonObject = { doc_count: part[0] };
      for (const { definition, merger, at } of members) {
        if (only && !only.includes(definition.name)) continue;
        const type = merger.typeOf?.(part[at]) ?? definition.kind;
        place(bucket, definition, type, merger.finish(part[at], finishing), finishing);
      }
      if (!only) pipelines.forEach((addTo) => addTo(bucket, finishing));
      return bucket;
    },
  };
};
