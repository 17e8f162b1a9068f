import { BoundedMap } from '../../../common/bounded_map';
import type { Clock } from '../../../common/clock';
import { DAY, parseDuration } from '../../../common/duration';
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
import { answerOf, outgoingFor, queryStringOf, Unsuccessful } from './plain_search';
import type { Asked, CacheAccess } from './read_search';
import { variantOf } from './read_search';
import { notesOf, replay } from './replay';

const MAX_RUNNING = 10_000;
const DEFAULT_KEEP_ALIVE_MS = 5 * DAY;
/** A stored search is written out anew for each poll, by these parameters of the poll. */
const FORM_PARAMS = ['typed_keys', 'rest_total_hits_as_int', 'pretty', 'human', 'filter_path', 'format'];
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
const progressOf = (reply: BufferedReply): Progress<BufferedReply> | undefined => {
  const members = reply.status === 200 ? membersOf(reply.body) : undefined;
  const [id, response] = [members?.get('id'), members?.get('response')];
  const says = (name: string, value: boolean): boolean => members?.get(name)?.toString() === String(value);
  if (id && says('is_running', true))
    return { running: true, id: JSON.parse(id.toString()) as string, reply };
  if (!response || !says('is_running', false) || !says('is_partial', false) || members?.has('error'))
    return undefined;
  // A copy, so that the entry does not keep the id's bytes alive.
  return { running: false, answer: Answer.fromBytes(Buffer.from(response), notesOf(reply)) };
};

/** The same question as an ordinary search, for fetches that no caller polls for. */
const asPlainSearch = (
  context: RequestContext,
  asked: Query,
  request: UpstreamRequest,
): ReturnType<typeof outgoingFor> => {
  const {
    wait_for_completion_timeout: _wait,
    keep_on_completion: _keep,
    keep_alive: _alive,
    ...params
  } = request.query.params;
  const path = context.path.replace(/_async_search\/?$/, '_search');
  return outgoingFor({ ...context, path }, asked, {
    ...request,
    query: { ...request.query, params },
    isRewritten: true,
  });
};

/** Elasticsearch's async search: submit, poll, status and delete. Each method answers, or gives a reason to pass through. */
export class AsyncSearchRoutes {
  /** The form in which each running search was submitted, by its id. */
  private readonly forms = new BoundedMap<string, string>(MAX_RUNNING);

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
    const pathOf = (id: string): string => `/_async_search/${encodeURIComponent(id)}`;
    let own: BufferedReply | undefined;

    const read = (reply: BufferedReply): Progress<BufferedReply> => {
      const progress = progressOf(reply);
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
        if (progress.running) this.forms.set(progress.id, formOf(search.query.params, context));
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
        await cluster.fetch(asPlainSearch(context, search.query, request), request.signal, reservation),
      );

    const call = { search, caller, upstream: { ...access, search: run }, signal: disconnected, reservation };
    const outcome = await this.pipeline.submit(call, protocol);
    if (outcome.type === 'bypassed') return outcome.report;
    if (outcome.type === 'running') relay(response, outcome.reply, outcome.report);
    else if (outcome.isOwn && own) relay(response, own, outcome.report);
    else {
      const { answer, report } = outcome;
      await replay(context, this.wrap(answer, search.query), answer.notes, report, FINISHED_HEADER);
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
    const inSameForm = params !== undefined && this.forms.get(id) === formOf(params, context);
    const progress = inSameForm ? progressOf(reply) : undefined;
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

  /** What the engine sends for a search that ended before it had to be stored, and so has no id. */
  private wrap(answer: Answer, { params }: Query): Buffer[] {
    const now = Math.floor(this.clock.now());
    const expiry = now + (parseDuration(String(params.keep_alive)) ?? DEFAULT_KEEP_ALIVE_MS);
    const head = `{"is_partial":false,"is_running":false,"start_time_in_millis":${now},"expiration_time_in_millis":${expiry},"completion_time_in_millis":${now},"response":`;
    return [Buffer.from(head), answer.bytes(), Buffer.from('}')];
  }
}
