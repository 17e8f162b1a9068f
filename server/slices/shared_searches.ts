import { setImmediate as nextTurn } from 'timers/promises';
import type { Json, JsonObject } from '../json/json';
import { objectOf, stringifyJson } from '../json/json';
import { bucketsOf, keyOf, resultOf } from '../query/aggregation_results';
import type { SlicePlan } from './plan/slice_plan';
import type { SearchReply } from './search_as';
import { searchAs } from './search_as';
import type { SliceWork } from './slice_request';

/** Aggregations on some of the documents that a panel's query matches. */
export interface PartialSearch {
  work: SliceWork;
  plan: SlicePlan;
  query: JsonObject;
  /** Among them `pieces`, a `date_range`. No pipeline may refer to these names, or to those directly beneath that. */
  aggs: JsonObject;
  /** About how many it reads, at the most. */
  documents: number;
}

interface Group {
  searches: PartialSearch[];
  documents: number;
  replies: Promise<SearchReply[]>;
}

/**
 * Summed over the panels. A shard reads this many in a tenth or a fifth of a second. Beyond that, separate searches
 * end sooner, since they run on several threads.
 */
const MAX_DOCUMENTS = 2_000_000;

export const searchAlone = ({ work, plan, query, aggs }: PartialSearch): Promise<SearchReply> =>
  searchAs(work, plan, { query, aggs });

/** Gives each distinct aggregation one name. */
class Names {
  readonly aggs: JsonObject = {};
  private readonly byText = new Map<string, string>();

  /** @param identity Aggregations that are alike in this are sent as one: the first. */
  of(own: string, aggregation: Json, identity = aggregation): string {
    const text = stringifyJson(identity);
    const sent = this.byText.get(text) ?? `${own}_${this.byText.size}`;
    this.byText.set(text, sent);
    this.aggs[sent] ??= aggregation;
    return sent;
  }

  /** Adds `aggs`, and gives the way to find their results in a bucket, under their own names. */
  add(aggs: JsonObject): (bucket: JsonObject) => JsonObject {
    const names = Object.entries(aggs).flatMap(([own, each]) =>
      each ? { own, sent: this.of(own, each) } : [],
    );
    return (bucket) =>
      Object.fromEntries(
        names.map(({ own, sent }) => {
          const key = keyOf(bucket, sent) ?? sent;
          return [key.slice(0, -sent.length) + own, bucket[key]];
        }),
      );
  }
}

/** Finding each document's piece is much of the work, so panels with the same pieces share that too. */
const searchTogether = async (searches: PartialSearch[]): Promise<SearchReply[]> => {
  const { work, plan, query } = searches[0] as PartialSearch;
  const top = new Names();
  const inPieces = new Map<string, Names>();
  const readers = searches.map(({ aggs: { pieces, ...others } }) => {
    const { aggs: asks, ...ranges } = objectOf(pieces);
    const fresh = new Names();
    const sent = top.of('pieces', { ...ranges, aggs: fresh.aggs }, ranges);
    const names = inPieces.get(sent) ?? fresh;
    inPieces.set(sent, names);
    const [readOthers, readAsks] = [top.add(others), names.add(objectOf(asks))];
    return (aggregations: JsonObject): JsonObject => {
      const buckets = bucketsOf(resultOf(aggregations, sent)).map((bucket) => ({
        key: bucket.key,
        doc_count: bucket.doc_count,
        ...readAsks(bucket),
      }));
      return {
        ...readOthers(aggregations),
        [String(keyOf(aggregations, sent)).replace(sent, 'pieces')]: { buckets },
      };
    };
  });
  const cost = { searchMs: 0, probeMs: 0 };
  const reply = await searchAs({ ...work, cost }, plan, { query, aggs: top.aggs }).finally(() => {
    for (const each of searches) each.work.cost.searchMs += cost.searchMs / searches.length;
  });
  return readers.map((read) => ({ ...reply, aggregations: read(reply.aggregations) }));
};

/** The panels of a dashboard mostly differ in their aggregations alone. Those that ask at once share one search. */
export class SharedSearches {
  private readonly gathering = new Map<string, Group>();

  /** @param onFailure Is told if a search that was shared has failed. This one is then sent alone. */
  async search(search: PartialSearch, onFailure: () => void): Promise<SearchReply> {
    const group = this.groupFor(search);
    const position = group.searches.push(search) - 1;
    group.documents += search.documents;
    try {
      return (await group.replies)[position] as SearchReply;
    } catch (error) {
      if (group.searches.length === 1) throw error;
      onFailure();
      return searchAlone(search);
    }
  }

  private groupFor({ work, plan, query, documents }: PartialSearch): Group {
    const { index = null, params, body } = plan.query;
    const rest = { ...body, query, aggs: undefined, aggregations: undefined };
    const key = stringifyJson([work.access.asCaller.id, work.scope, index, params, rest]);
    const known = this.gathering.get(key);
    if (known && known.documents + documents <= MAX_DOCUMENTS) return known;

    const searches: PartialSearch[] = [];
    // Panels that waited for the same probe go on in the same turn of the event loop.
    const replies = nextTurn().then(() => {
      if (this.gathering.get(key) === group) this.gathering.delete(key);
      return searches.length > 1 ? searchTogether(searches) : Promise.all(searches.map(searchAlone));
    });
    const group = { searches, documents: 0, replies };
    this.gathering.set(key, group);
    return group;
  }
}
