import { isBrowserSearchPath, isServerSearchPath, REPORTS_HEADER } from '../../common/host_protocol';
import type { Report } from '../../common/outcome';
import type { FetchOptions, Http, HttpReply } from './host_types';
import type { Searching } from './search_rounds';

/** The host carries a request's options through to its reply. */
type Watched = FetchOptions & { queryCacheSearch?: Searching };

interface Marked {
  query_cache?: Report;
}

/** A reply is an envelope, a streamed async search or a bare ES|QL result. */
type SearchReply = Marked & { rawResponse?: Marked; response?: Marked };

const reportsIn = ({ response, body }: HttpReply): Report[] => {
  const header = response?.headers.get(REPORTS_HEADER);
  if (header) return JSON.parse(header) as Report[];
  const reply = body as SearchReply | undefined;
  const report = (reply?.rawResponse ?? reply?.response ?? reply)?.query_cache;
  return report ? [report] : [];
};

/** Watches the searches that go through the host's HTTP service. */
export const watchHttp = (http: Http, begin: () => Searching): (() => void) =>
  http.intercept<Watched>({
    request({ path, method = 'GET', headers }) {
      const isSearch = isBrowserSearchPath(path) || isServerSearchPath(path);
      if (!isSearch || method.toUpperCase() !== 'POST') return undefined;
      const queryCacheSearch = begin();
      // The host replaces the request's headers with these.
      return { queryCacheSearch, headers: { ...headers, ...queryCacheSearch.headers } };
    },
    response(reply) {
      try {
        reply.fetchOptions.queryCacheSearch?.end(reportsIn(reply));
      } catch {
        // An interceptor that throws would fail the search.
      }
      return undefined;
    },
    responseError: ({ fetchOptions }) => void fetchOptions?.queryCacheSearch?.end([]),
  });
