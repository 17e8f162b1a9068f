import type { ExplainRequest } from '../../../common/api';
import { isMapping, lineAt, lineBreaksOf, memberText, parseJsonText, toStrictJson } from '../json_text';

type Language = NonNullable<ExplainRequest['language']>;

/** The paths that run one search, after the index if there is one. */
const ENDPOINTS = new Map<string, Language>([
  ['_search', 'dsl'],
  ['_async_search', 'dsl'],
  ['_count', 'dsl'],
  ['_query', 'esql'],
  ['_query/async', 'esql'],
  ['_sql', 'sql'],
  ['_plugins/_sql', 'sql'],
  ['_eql/search', 'eql'],
]);

const REQUEST_LINE = /^[ \t\u00a0]*(?:GET|POST|PUT|DELETE|HEAD)[ \t\u00a0]+([^\s{][^\n{]*)/gim;

const decoded = (text: string): string => {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
};

const readTarget = (target: string): ExplainRequest => {
  const [path = '', ...search] = target
    .replace(/ (?:HTTP\/[\d.]+$|#.*|\/\/.*)/, '')
    .trim()
    .replace(/^https?:\/\/[^/]+/, '')
    .split('?');
  const segments = path.split('/').filter((segment) => segment !== '');
  const index = segments[0]?.startsWith('_') && segments[0] !== '_all' ? undefined : segments.shift();
  const endpoint = segments.join('/');
  const language = ENDPOINTS.get(endpoint);
  if (endpoint === '_msearch')
    throw new Error('The tester takes one search. Paste one body of the _msearch, and give its index.');
  if (!language)
    throw new Error(
      `${path} is not a search. Use a path that ends in _search, _count, _query, _sql or _eql/search.`,
    );
  const params = Object.fromEntries(new URLSearchParams(search.join('?')));
  return {
    language,
    ...(index !== undefined && { index: decoded(index) }),
    ...(endpoint === '_count' && { strategy: 'count' }),
    ...(Object.keys(params).length > 0 && { params }),
  };
};

const isResponse = (value: Record<string, unknown>): boolean =>
  'rawResponse' in value || ('took' in value && 'hits' in value);

/** A body on its own, or within the `{ params: { index, body } }` that a browser sends to its host. */
const readJson = (json: string): ExplainRequest => {
  const value = parseJsonText(json);
  if (!isMapping(value)) throw new Error('A search body is a JSON object, in { and }.');
  if (isResponse(value))
    throw new Error('This is a response. In the Inspector, copy the Request tab instead.');
  if (isMapping(value.params) && Object.keys(value.params).some((key) => key === 'body' || key === 'index')) {
    return readJson(memberText(json, 'params') ?? '');
  }
  if (!('body' in value || 'index' in value)) return { body: json.trim() };
  const { index, body, ...params } = value;
  if (!isMapping(body)) throw new Error('Beside "index", put the search itself under "body".');
  return {
    ...(index !== undefined && { index: [index].flat().join(',') }),
    ...(Object.keys(params).length > 0 && { params }),
    body: memberText(json, 'body'),
  };
};

/** The command that Console copies. */
const readCurl = (command: string): ExplainRequest => {
  const url = /(?:https?:\/\/[^\s"'/]+|:\d{2,5})(\/[^\s"']*)/.exec(command)?.[1];
  if (!url) throw new Error('The curl command has no address.');
  const data = /\s(?:-d|--data(?:-raw|-binary)?)/.exec(command);
  if (!data) return { ...readTarget(url), body: '{}' };
  const body = /^[\s=]*'((?:[^']|'\\'')*)'(?!\\)/.exec(command.slice(data.index + data[0].length))?.[1];
  if (body === undefined)
    throw new Error('Put the body of the curl command in single quotes, or paste the body alone.');
  return { ...readTarget(url), ...readJson(toStrictJson(body.replaceAll("'\\''", "'"))) };
};

/**
 * Reads a search as people copy it: a body from the Inspector, a request from Console, a curl command or an ES|QL
 * statement. The body stays text, so that large integers arrive whole. It throws an error that names the cause.
 */
export const readRequest = (pasted: string): ExplainRequest => {
  const text = pasted.replace(/^\ufeff/, '').replace(/\r\n?/g, '\n');
  if (/^\s*curl\s/.test(text)) return readCurl(text);
  if (/^\s*(?:FROM|ROW|TS)\s/i.test(text)) return { language: 'esql', body: { query: text.trim() } };

  // A request line goes first, because the `/*` of a path would be taken for a comment.
  const [line] = [...text.matchAll(REQUEST_LINE)];
  const start = line?.index ?? 0;
  const isFirst = line !== undefined && toStrictJson(text.slice(0, start)).trim() === '';
  const json = toStrictJson(
    isFirst ? lineBreaksOf(text.slice(0, start)) + text.slice(start + line[0].length) : text,
  );
  const [another] = [...json.matchAll(REQUEST_LINE)];
  if (another)
    throw new Error(`Line ${lineAt(json, another.index)} starts another request. Paste one at a time.`);

  const target = isFirst ? readTarget(line[1] ?? '') : undefined;
  if (json.trim() !== '') return { ...target, ...readJson(json) };
  if (!target) throw new Error('Paste a search first.');
  return { ...target, body: '{}' };
};
