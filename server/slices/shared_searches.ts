import type { JsonObject } from '../json/json';
import { stringifyJson } from '../json/json';
import { keyOf } from '../query/aggregation_results';
import type { SlicePlan } from './plan/slice_plan';
import type { SearchReply } from './search_as';
import { searchAs } from './search_as';
import type { SliceWork } from './slice_request';

/** Aggregations on some of the documents that a panel's query matches. */
export interface PartialSearch {
  work: SliceWork;
  plan: SlicePlan;
  query: JsonObject;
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
 * Summed over the panels. Setting up a search costs the engine as much as reading some ten thousand documents. Far
 * beyond that, separate searches end sooner, since they run on several threads.
 */
const MAX_DOCUMENTS = 500_000;

export const searchAlone = ({ work, plan, query, aggs }: PartialSearch): Promise<SearchReply> =>
  searchAs(work, plan, { query, aggs });

const searchTogether = async (searches: PartialSearch[]): Promise<SearchReply[]> => {
  const { work, plan, query } = searches[0] as PartialSearch;
  const aggs: JsonObject = {};
  const byText = new Map<string, string>();
  const namings = searches.map((search) =>
    Object.entries(search.aggs).flatMap(([own, aggregation]) => {
      if (aggregation === undefined) return [];
      const text = stringifyJson(aggregation);
      const sent = byText.get(text) ?? `${own}${byText.size}`;
      byText.set(text, sent);
      aggs[sent] = aggregation;
      return { own, sent };
    }),
  );
  const cost = { searchMs: 0, probeMs: 0 };
  const reply = await searchAs({ ...work, cost }, plan, { query, aggs }).finally(() => {
    for (const each of searches) each.work.cost.searchMs += cost.searchMs / searches.length;
  });
  return namings.map((names) => {
    const aggregations: JsonObject = {};
    for (const { own, sent } of names) {
      const key = keyOf(reply.aggregations, sent) ?? sent;
      aggregations[key.slice(0, -sent.length) + own] = reply.aggregations[key];
    }
    return { ...reply, aggregations };
  });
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
    const replies = new Promise((resolve) => setImmediate(resolve)).then(() => {
      if (this.gathering.get(key) === group) this.gathering.delete(key);
      return searches.length > 1 ? searchTogether(searches) : Promise.all(searches.map(searchAlone));
    });
    const group = { searches, documents: 0, replies };
    this.gathering.set(key, group);
    return group;
  }
}
