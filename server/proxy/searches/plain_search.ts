import type { Json } from '../../json/json';
import type { Query } from '../../query/query';
import { Answer } from '../../cluster/answer';
import { stringifyJson } from '../../json/json';
import type { Verdict } from '../http/replies';
import { relay } from '../http/replies';
import type { Reply } from '../upstream/cluster';
import type { Outgoing } from '../upstream/nodes';
import type { RequestContext } from '../request_context';
import type { Asked, SearchContext } from './read_search';
import { notesOf, replay } from './replay';

/** A reply that is no answer to keep. Its caller gets it as it is. */
export class Unsuccessful extends Error {
  readonly statusCode: number;

  constructor(readonly reply: Reply) {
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

/** The request for `query`: the caller's own bytes if it is the one that they `asked`. */
export const outgoingFor = (visit: RequestContext, asked: Query, query: Query): Outgoing & { body?: Buffer } => {
  const { method, target, headers, body } = visit;
  if (query === asked) return { method, target, headers, body: body?.length ? body : undefined };

  let { path } = visit;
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

export const answerOf = (reply: Reply): Answer => {
  if (reply.status !== 200) throw new Unsuccessful(reply);
  return Answer.fromBytes(reply.body, notesOf(reply));
};

/** Answers a request that is one question with one answer, or gives the reason for which it is to pass through. */
export const plainSearch = async (
  visit: RequestContext,
  { search }: Asked,
  { pipeline, access, caller }: SearchContext,
): Promise<Verdict | undefined> => {
  let own: { answer: Answer; reply: Reply } | undefined;
  const run = async (query: Query, signal: AbortSignal): Promise<Answer> => {
    const reply = await visit.cluster.fetch(
      outgoingFor(visit, search.query, query),
      signal,
      visit.reservation,
    );
    own = { answer: answerOf(reply), reply };
    return own.answer;
  };
  const outcome = await pipeline.search({
    search,
    caller,
    upstream: { search: run, ...access },
    signal: visit.signal,
    reservation: visit.reservation,
  });
  if (outcome.type === 'bypassed') return outcome.report;
  const { answer, report } = outcome;
  if (own?.answer === answer) relay(visit.response, own.reply, report);
  else await replay(visit, [answer.bytes()], answer.notes, report);
  return undefined;
};
