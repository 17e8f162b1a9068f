/** What the plugin's browser code and its server code agree on. */

export const PLUGIN_ID = 'queryCache';
export const PLUGIN_TITLE = 'Query Cache';
export const API_PREFIX = '/api/query_cache/';

/** On a search: the app and dashboard that sent it, as URI-encoded JSON. */
export const ORIGIN_HEADER = 'x-query-cache-origin';
/** On a search: this viewer wants a new answer. */
export const REFRESH_HEADER = 'x-query-cache-refresh';
/** On the reply of a route that searches on the server: the status and age of each search, as a JSON list. */
export const REPORTS_HEADER = 'x-query-cache-reports';

/** Routes that take one reply from a strategy, and leave polling to the browser. */
export const isBrowserSearchPath = (path: string): boolean =>
  path === '/internal/bsearch' || path.startsWith('/internal/search/');

/** The routes of TSVB and Timelion (Timeline), which wait on the server for a search to end. */
export const isServerSearchPath = (path: string): boolean =>
  /^\/(api|internal)\/(metrics\/vis\/data(-raw)?|(timelion|timeline)\/run)$/.test(path);
