import * as v from 'valibot';
import { AdminError } from '../../common/admin_error';
import type { ExplainedQuery, ExplainResponse } from '../../common/api';
import { BYPASS_REASONS } from '../../common/outcome';
import { splitList } from '../../common/pattern';
import { InvalidInput, oneOf, parseWith, problemAt, section, text } from '../../common/schema';
import type { Json, JsonObject } from '../json/json';
import { isObject, RawNumber } from '../json/json';
import { parseRequest } from '../json/parse';
import { MAX_DEPTH, UnreadableQuery } from '../json/unreadable';
import type { Search } from '../pipeline/call';
import type { Language, Query } from '../query/query';
import type { AdminParts, AdminRequest, Deployment } from './admin_contract';

type HostKind = Deployment['host']['kind'];

const USUAL_STRATEGIES: Record<HostKind, Partial<Record<Language, string>>> = {
  kibana: { dsl: 'ese', esql: 'esql_async' },
  osd: { dsl: 'opensearch' },
  proxy: { dsl: 'search' },
};

const label = text(1000);

const requestSchema = section({
  index: v.optional(
    v.union([v.string(), v.array(v.string())], 'must be a name or a pattern, or a list of them'),
  ),
  body: v.optional(
    v.custom<JsonObject | string>(
      (value) => isObject(value) || typeof value === 'string',
      'must be a search body, or its JSON text',
    ),
    {},
  ),
  params: v.optional(v.custom<JsonObject>(isObject, 'must be a set of keys and values'), {}),
  language: v.optional(oneOf(['dsl', 'esql', 'sql', 'eql'])),
  strategy: v.optional(label),
  app: v.optional(label),
  dashboard: v.optional(
    v.union(
      [label, section({ id: label, title: v.optional(v.string()) })],
      'must be an id or a title, or { id, title }',
    ),
  ),
  recent: v.optional(label),
});

const readBody = (body: JsonObject | string): JsonObject => {
  if (typeof body !== 'string') return body;
  try {
    const parsed = parseRequest(body.trim() || '{}');
    if (isObject(parsed)) return parsed;
    throw new UnreadableQuery('Not a JSON object');
  } catch (error) {
    if (!(error instanceof UnreadableQuery)) throw error;
    throw new InvalidInput([
      problemAt(['body'], `${error.message}. The cache passes such a search to the cluster.`),
    ]);
  }
};

const searchOf = (request: v.InferOutput<typeof requestSchema>, host: HostKind): Search => {
  const { index, params, app, dashboard } = request;
  const body = readBody(request.body);
  const language = request.language ?? (typeof body.query === 'string' ? 'esql' : 'dsl');
  return {
    query: { language, index: splitList(index ?? '').join(',') || undefined, body, params },
    strategy: request.strategy ?? USUAL_STRATEGIES[host][language] ?? language,
    origin: { app, dashboard: typeof dashboard === 'string' ? { id: dashboard } : dashboard },
  };
};

/** For display: hosts cannot serialise exact numbers, so one that would lose digits is shown as text. */
const plain = (value: Json | undefined, depth = 0): unknown => {
  if (typeof value === 'bigint') return value.toString();
  if (value instanceof RawNumber)
    return Math.abs(Number(value.text)) > Number.MAX_SAFE_INTEGER ? value.text : Number(value.text);
  if (typeof value !== 'object' || value === null) return value;
  if (depth > MAX_DEPTH) return '…';
  if (Array.isArray(value)) return value.map((item) => plain(item, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member, depth + 1)]));
};

const shown = ({ index, params, body }: Query): ExplainedQuery =>
  plain({ index, params, body }) as ExplainedQuery;

/** What would happen to a search if the administrator sent it now. */
export const explain = async (
  request: AdminRequest,
  { pipeline, recent, host }: AdminParts,
): Promise<ExplainResponse> => {
  let asked = parseWith(requestSchema, request.body);
  if (asked.recent !== undefined) {
    if (!request.canManage)
      throw new AdminError(403, "Only those who may manage the cache can see other users' queries.");
    const found = recent.list().find(({ id }) => id === asked.recent)?.request;
    if (!found) throw new AdminError(404, 'This node does not hold the query of that recent request.');
    asked = parseWith(requestSchema, found);
  }
  const described = searchOf(asked, host.kind);
  const search = request.asSent?.(described) ?? described;
  const { reason, queryId, normalised, sent, ...rest } = await pipeline.explain(
    search,
    await request.caller(),
    request.access,
  );
  return {
    cacheable: reason === undefined,
    ...rest,
    reason,
    why_not: reason && BYPASS_REASONS[reason],
    query_id: queryId,
    original: shown(described.query),
    normalised: normalised && shown(normalised),
    sent: sent && shown(sent),
  };
};
