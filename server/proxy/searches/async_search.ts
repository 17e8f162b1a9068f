import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { Answer } from '../../cluster/answer';
import type { JsonObject } from '../../json/json';
import { membersOf } from '../../json/parts';
import type { AsyncProtocol, Progress, UpstreamRequest } from '../../pipeline/call';
import type { Pipeline } from '../../pipeline/pipeline';
import type { Query } from '../../query/query';
import type { CacheStatus } from '../http/replies';
import { MISS, NOT_A_SEARCH, relay } from '../http/replies';
import { parseParams } from '../http/target';
import type { RequestContext } from '../request_context';
import type { CallerAccount } from '../upstream/account';
import type { BufferedReply } from '../upstream/cluster';
import type { AsyncApi } from './async_apis';
import { asyncApiFor } from './async_apis';
import { answerOf, outgoingFor, queryStringOf, Unsuccessful } from './plain_search';
import type { Asked, CacheAccess } from './read_search';
import { variantOf } from './read_search';
import { notesOf, replay } from './replay';

const MAX_RUNNING = 10_000;
/** A stored search is written out anew for each poll, by these parameters of the poll. */
const FORM_PARAMS = [
  'typed_keys',
  'rest_total_hits_as_int',
  'pretty',
  'human',
  'filter_path',
  'format',
  'drop_null_columns',
];
/** Kibana 9 reads this in place of the body. */
const FINISHED_HEADER = ['X-Elasticsearch-Async-Is-Running', '?0'];

const formParams = (params: JsonObject): JsonObject =>
  Object.fromEntries(FORM_PARAMS.map((name) => [name, params[name]]));

/** Equal for two requests that get a search's answer in the same form. The JavaScript client's polls add `text/plain`. */
const formOf = (params: JsonObject, { headers }: RequestContext): string =>
  JSON.stringify([
    formParams(params),
    variantOf({ accept: headers.accept?.replace(/,\s*text\/plain$/, '') }).accept,
  ]);

/** Undefined if the search failed, or ended without all its results. */
const progressOf = (api: AsyncApi, reply: BufferedReply): Progress<BufferedReply> | undefined => {
  const members = reply.status === 200 ? membersOf(reply.body) : undefined;
  if (!members) return undefined;
  const [id, isRunning] = [members.get('id'), members.get('is_running')?.toString()];
  if (id && isRunning === 'true') return { running: true, id: JSON.parse(id.toString()) as string, reply };
  const result = isRunning === 'false' && !members.has('error') ? api.unwrap(members) : undefined;
  return result && { running: false, answer: Answer.fromBytes(result, notesOf(reply)) };
};

const withoutAsyncOptions = ({
  wait_for_completion_timeout: _wait,
  keep_on_completion: _keep,
  keep_alive: _alive,
  ...rest
}: JsonObject): JsonObject => rest;

/** The same question as an ordinary search, for fetches that no caller polls for. */
const asPlainSearch = (
  api: AsyncApi,
  context: RequestContext,
  asked: Query,
  request: UpstreamRequest,
): ReturnType<typeof outgoingFor> => {
  const { params, body } = request.query;
  return outgoingFor({ ...context, path: api.plainPath(context.path) }, asked, {
    ...request,
    query: { ...request.query, params: withoutAsyncOptions(params), body: withoutAsyncOptions(body) },
    isRewritten: true,
  });
};

/** Async searches and ES|QL queries: submit, poll, status and delete. Each method answers, or gives a reason to pass through. */
export class AsyncSearchRoutes {
  /** Where and in which form each running search was submitted, by its id. */
  private readonly submitted = new BoundedMap<string, { api: AsyncApi; form: string }>(MAX_RUNNING);

  constructor(
    private readonly pipeline: Pipeline,
    private readonly clock: Clock,
  ) {}

  async submit(
    context: RequestContext,
    { search }: Asked,
    { access, caller }: CacheAccess,
  ): Promise<CacheStatus | undefined> {
    const { cluster, response, reservation, signal: disconnected } = context;
    const { 'content-type': _type, 'content-encoding': _encoding, ...headers } = context.headers;
    const form = formParams(search.query.params);
    const api = asyncApiFor(search.query);
    const pathOf = (id: string): string => `${api.path}/${encodeURIComponent(id)}`;
    let own: BufferedReply | undefined;

    const read = (reply: BufferedReply): Progress<BufferedReply> => {
      const progress = progressOf(api, reply);
      if (!progress) throw new Unsuccessful(reply);
      return progress;
    };
    const protocol: AsyncProtocol<BufferedReply> = {
      submit: async (request) => {
        const reply = await cluster.fetch(
          outgoingFor(context, search.query, request),
          request.signal,
          reservation,
        );
        const progress = read(reply);
        if (progress.running)
          this.submitted.set(progress.id, { api, form: formOf(search.query.params, context) });
        else own = reply;
        return progress;
      },
      poll: async (id, signal) => {
        const target = pathOf(id) + queryStringOf({ ...form, wait_for_completion_timeout: '1s' });
        return read(await cluster.fetch({ method: 'GET', target, headers }, signal));
      },
      cancel: async (id) => void (await cluster.fetch({ method: 'DELETE', target: pathOf(id), headers })),
    };
    const run = async (request: UpstreamRequest): Promise<Answer> =>
      answerOf(
        await cluster.fetch(asPlainSearch(api, context, search.query, request), request.signal, reservation),
      );

    const call = { search, caller, upstream: { ...access, search: run }, signal: disconnected, reservation };
    const outcome = await this.pipeline.submit(call, protocol);
    if (outcome.type === 'bypassed') return outcome.report;
    if (outcome.type === 'running') relay(response, outcome.reply, outcome.report);
    else if (outcome.isOwn && own) relay(response, own, outcome.report);
    else {
      const { answer, report } = outcome;
      const parts = api.wrap(answer.bytes(), search.query, Math.floor(this.clock.now()));
      await replay(context, parts, answer.notes, report, FINISHED_HEADER);
    }
    return undefined;
  }

  async poll(context: RequestContext, id: string, account: CallerAccount): Promise<CacheStatus | undefined> {
    const { cluster, target, headers, signal, reservation } = context;
    const [caller, reply] = await Promise.all([
      account.caller(),
      cluster.fetch({ method: 'GET', target, headers }, signal, reservation),
    ]);
    const params = parseParams(context.queryString);
    const submitted = this.submitted.get(id);
    const inSameForm = params !== undefined && submitted?.form === formOf(params, context);
    const progress = inSameForm ? progressOf(submitted.api, reply) : undefined;
    const report = this.pipeline.asyncSearches.polled(
      id,
      caller,
      progress?.running === false ? progress.answer : undefined,
    );
    relay(context.response, reply, report ?? NOT_A_SEARCH);
    return undefined;
  }

  /** Newer Kibana 8 asks only for this until a search has ended. It shows that the caller is still there. */
  async status(_context: RequestContext, id: string, account: CallerAccount): Promise<CacheStatus> {
    this.pipeline.asyncSearches.polled(id, await account.caller(), undefined);
    return NOT_A_SEARCH;
  }

  /** Others may be waiting for the search, so the cache deletes it once the last of them has gone. */
  async cancel(
    context: RequestContext,
    id: string,
    account: CallerAccount,
  ): Promise<CacheStatus | undefined> {
    if (!this.pipeline.asyncSearches.release(id, await account.caller())) return NOT_A_SEARCH;
    await replay(context, [Buffer.from('{"acknowledged":true}')], {}, { ...MISS, age_ms: 0 });
    return undefined;
  }
}
