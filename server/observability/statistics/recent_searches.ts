import type { ExplainRequest, RecentRequest } from '../../../common/api';
import type { Clock } from '../../../common/clock';
import { ownString } from '../../../common/own_string';
import { digest } from '../../json/digest';
import type { Search } from '../../pipeline/call';
import type { SearchEvent } from '../../pipeline/search_event';
import type { Query } from '../../query/query';
import { clip, isLong, keep, keepTitled, shortJson } from './kept_text';
import { Sampler } from './sampler';

const MAX_RECENT = 100;
const MAX_CHARACTERS = 1024 * 1024;
const MAX_INDEX_LENGTH = 4096;

/** As text, whose size is known. */
interface KeptQuery extends Pick<ExplainRequest, 'language'> {
  index: string;
  params: string;
  body: string;
}

interface Kept {
  summary: RecentRequest;
  query?: KeptQuery;
}

const keepQuery = ({ language, index = '', ...query }: Query): KeptQuery | undefined => {
  const [body, params] = [shortJson(query.body), shortJson(query.params)];
  const isKept =
    language !== 'opaque' && body !== undefined && params !== undefined && index.length <= MAX_INDEX_LENGTH;
  return isKept ? { language, index: ownString(index), params, body } : undefined;
};

const lengthOf = (kept: Kept | undefined): number =>
  kept?.query ? kept.query.index.length + kept.query.params.length + kept.query.body.length : 0;

const requestOf = ({ summary: { strategy, app, dashboard }, query }: Kept): ExplainRequest | undefined =>
  query && {
    ...query,
    index: query.index || undefined,
    params: JSON.parse(query.params) as ExplainRequest['params'],
    strategy,
    app: app || undefined,
    dashboard: dashboard?.id ? dashboard : undefined,
  };

/** The last distinct searches on this node, for the rule tester. */
export class RecentSearches {
  private readonly kept = new Map<string, Kept>();
  private characters = 0;
  private readonly sampler: Sampler<{ event: SearchEvent; search: Search }>;

  constructor(clock: Clock, onFault: (error: unknown) => void) {
    this.sampler = new Sampler(
      clock,
      MAX_RECENT,
      (seen, id) => this.keep(id, seen.event, seen.search),
      onFault,
    );
  }

  record(event: SearchEvent): void {
    const { search, queryId, reason, index = '' } = event;
    // A request that is not a search may carry anything, a password included.
    if (!search || search.query.language === 'opaque') return;
    const id =
      queryId ?? `${reason} ${search.strategy} ${clip(index)} ${clip(search.origin?.panel?.id ?? '')}`;
    this.sampler.offer(id, { event, search });
    if (isLong(search)) this.sampler.drain();
  }

  /** Newest first, each with its query. */
  list(): RecentRequest[] {
    this.sampler.drain();
    return [...this.kept.values()].reverse().map((kept) => ({ ...kept.summary, request: requestOf(kept) }));
  }

  queryText(queryId: string): string | undefined {
    this.sampler.drain();
    return this.kept.get(queryId)?.query?.body;
  }

  close(): void {
    this.sampler.clear();
  }

  private keep(distinct: string, event: SearchEvent, search: Search): void {
    const { at, status, reason, rule, queryId } = event;
    const { origin } = search;
    const summary: RecentRequest = {
      id: queryId ?? digest(distinct),
      at,
      status,
      reason,
      rule,
      index: keep(event.index),
      strategy: keep(search.strategy),
      app: keep(origin?.app),
      dashboard: keepTitled(origin?.dashboard),
      panel: keepTitled(origin?.panel),
      duration_ms: Math.round(event.durationMs * 100) / 100,
    };
    const kept = { summary, query: keepQuery(search.query) };
    this.forget(summary.id);
    this.kept.set(summary.id, kept);
    this.characters += lengthOf(kept);
    for (const id of this.kept.keys()) {
      if (this.kept.size <= MAX_RECENT && this.characters <= MAX_CHARACTERS) break;
      this.forget(id);
    }
  }

  private forget(id: string): void {
    this.characters -= lengthOf(this.kept.get(id));
    this.kept.delete(id);
  }
}
