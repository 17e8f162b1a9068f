import type { ExplainRequest, RecentRequest } from '../../../common/api';
import { BoundedMap } from '../../../common/bounded_map';
import { digest } from '../../query/digest';
import type { Search } from '../call';
import type { SearchEvent } from '../search_event';
import { clip, keep, keepTitled, shortJson } from './kept_text';
import { Sampler } from './sampler';

const MAX_RECENT = 100;
const MAX_CHARACTERS = 1024 * 1024;
const MAX_INDEX_LENGTH = 4096;

interface Kept {
  summary: RecentRequest;
  /** The request for `explain`, as JSON, and so with a size that is known. */
  request?: string;
}

const requestOf = ({ query, strategy, origin }: Search): string | undefined => {
  const { language, index = '' } = query;
  const [body, params] = [shortJson(query.body), shortJson(query.params)];
  if (language === 'opaque' || body === undefined || params === undefined || index.length > MAX_INDEX_LENGTH)
    return undefined;
  const dashboard = origin?.dashboard?.id ? keepTitled(origin.dashboard) : undefined;
  const request: ExplainRequest = {
    index: query.index,
    body,
    params: JSON.parse(params) as ExplainRequest['params'],
    language,
    strategy: clip(strategy),
    app: keep(origin?.app) || undefined,
    dashboard,
  };
  return JSON.stringify(request);
};

/** The last distinct searches on this node, for the rule tester. */
export class RecentSearches {
  private readonly kept = new BoundedMap<string, Kept>(MAX_RECENT);
  private readonly sampler: Sampler<{ event: SearchEvent; search: Search }>;

  constructor(onFault: (error: unknown) => void) {
    this.sampler = new Sampler(MAX_RECENT, ({ event, search }, id) => this.keep(id, event, search), onFault);
  }

  record(event: SearchEvent): void {
    const { search, queryId, reason, index = '' } = event;
    // A request that is not a search may carry anything, a password included.
    if (!search || search.query.language === 'opaque') return;
    const id =
      queryId ?? `${reason} ${search.strategy} ${clip(index)} ${clip(search.origin?.panel?.id ?? '')}`;
    this.sampler.offer(id, { event, search });
  }

  /** Newest first, each with its query. */
  list(): RecentRequest[] {
    this.sampler.drain();
    return [...this.kept.values()].reverse().map(({ summary, request }) => ({
      ...summary,
      request: request === undefined ? undefined : (JSON.parse(request) as ExplainRequest),
    }));
  }

  queryText(queryId: string): string | undefined {
    this.sampler.drain();
    const request = this.kept.get(queryId)?.request;
    return request && (JSON.parse(request) as { body: string }).body;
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
    this.kept.set(summary.id, { summary, request: requestOf(search) });

    let characters = 0;
    for (const { request } of this.kept.values()) characters += request?.length ?? 0;
    for (const [id, { request }] of this.kept) {
      if (characters <= MAX_CHARACTERS) break;
      characters -= request?.length ?? 0;
      this.kept.delete(id);
    }
  }
}
