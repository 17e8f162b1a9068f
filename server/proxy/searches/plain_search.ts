import { Answer } from '../../cluster/answer';
import type { Json } from '../../json/json';
import { stringifyJson } from '../../json/json';
import type { UpstreamRequest } from '../../pipeline/call';
import type { Query } from '../../query/query';
import type { CacheStatus } from '../http/replies';
import { relay } from '../http/replies';
import type { RequestContext } from '../request_context';
import type { BufferedReply } from '../upstream/cluster';
import type { Outgoing } from '../upstream/nodes';
import type { Asked, CacheAccess } from './read_search';
import { notesOf, replay } from './replay';

/** A reply that is no answer to keep. Its caller gets it as it is. */
export class Unsuccessful extends Error {
  readonly statusCode: number;

  constructor(readonly reply: BufferedReply) {
    super(`The cluster answered ${reply.status}`);
    this.statusCode = reply.status;
  }
}

const textOf = (value: Json): string => {
  if (Array.isArray(value)) return value.map(textOf).join();
  return typeof value === 'string' ? value : stringifyJson(value);
};

export const queryStringOf = (params: Query['params']): string => {
  const pairs = Object.entries(params).flatMap(([name, value]) =>
    value === undefined ? [] : `${encodeURIComponent(name)}=${encodeURIComponent(textOf(value))}`,
  );
  return pairs.length > 0 ? `?${pairs.join('&')}` : '';
};

/** The request for `query`: the caller's own bytes unless it was rewritten from what they `asked`. */
export const outgoingFor = (
  context: RequestContext,
  asked: Query,
  { query, isRewritten }: UpstreamRequest,
): Outgoing & { body?: Buffer } => {
  const { method, target, headers, body } = context;
  if (!isRewritten) return { method, target, headers, body: body?.length ? body : undefined };

  let { path } = context;
  if (query.index !== asked.index && query.language === 'dsl') {
    const action = asked.index === undefined ? path : path.slice(path.indexOf('/', 1));
    path = query.index === undefined ? action : `/${encodeURIComponent(query.index)}${action}`;
  }
  const { 'content-encoding': _, ...plain } = headers;
  const changed = { method, target: path + queryStringOf(query.params), headers: plain };
  if (!body?.length && Object.keys(query.body).length === 0) return changed;
  // Elasticsearch wants the same version in both headers.
  plain['content-type'] ??= plain.accept?.includes('compatible-with') ? plain.accept : 'application/json';
  return { ...changed, body: Buffer.from(stringifyJson(query.body)) };
};

export const answerOf = (reply: BufferedReply): Answer => {
  if (reply.status !== 200) throw new Unsuccessful(reply);
  return Answer.fromBytes(reply.body, notesOf(reply));
};

/** Answers a request that is one question with one answer, or gives the reason for which it is to pass through. */
export const plainSearch = async (
  context: RequestContext,
  { search }: Asked,
  { pipeline, access, caller }: CacheAccess,
): Promise<CacheStatus | undefined> => {
  let own: BufferedReply | undefined;
  const run = async (request: UpstreamRequest): Promise<Answer> => {
    const reply = await context.cluster.fetch(
      outgoingFor(context, search.query, request),
      request.signal,
      context.reservation,
    );
    if (request.isOwn) own = reply;
    return answerOf(reply);
  };
  const outcome = await pipeline.search({
    search,
    caller,
    upstream: { search: run, ...access },
    signal: context.signal,
    reservation: context.reservation,
  });
  // Background work keeps `run`, and must not keep the reply with it.
  const reply = own;
  own = undefined;
  if (outcome.type === 'bypassed') return outcome.report;
  const { answer, report, isOwn } = outcome;
  if (isOwn && reply) relay(context.response, reply, report);
  else await replay(context, [answer.bytes()], answer.notes, report);
  return undefined;
};
