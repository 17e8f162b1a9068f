import { first } from 'rxjs/operators';
import type { Clock } from '../../../common/clock';
import { sleep } from '../../../common/timers';
import type { AsyncProtocol, Progress, Upstream } from '../../pipeline/call';
import { unlessAborted, whileRunning } from '../shared/abort';
import { fromHost } from '../shared/host_errors';
import type { StrategyOptions, StrategyRequest, StrategyResponse } from '../shared/host_types';
import type { ReadSearch } from '../shared/read_search';
import type { Dialect } from './dialects';
import { answerIn, PLAIN_BODY } from './envelopes';
import type { KibanaStrategy, StrategyDeps } from './kibana_types';

/** Most searches end within this, and so need no poll. It is well below Kibana's 30 s request timeout. */
const LONG_WAIT = '10s';
/** Between polls, for versions that do not let a poll wait. */
export const POLL_DELAY_MS = 200;
/**
 * A strategy's poll sets the search to expire in a minute, though a session may have stored it since, on any node.
 * With these options the poll has no `keep_alive`: the client drops a parameter that `transport` leaves undefined.
 * The two flags do the same, for a search in a session, in versions that ignore `transport`.
 */
const KEEP_EXPIRY: StrategyOptions = {
  transport: { querystring: { keep_alive: undefined } },
  isStored: true,
  isSearchStored: true,
};

export interface StrategyScope {
  original: KibanaStrategy;
  dialect: Dialect;
  options: StrategyOptions;
  deps: StrategyDeps;
}

/** One call to the cluster. Leaving after the first response stops the strategy's own polling. */
export const roundTrip = (
  { original, deps }: StrategyScope,
  request: StrategyRequest,
  options: StrategyOptions,
): Promise<StrategyResponse> =>
  // Kibana 8.0 and 8.1 have rxjs 6, which lacks `firstValueFrom`.
  fromHost(
    () =>
      new Promise((next, error) => {
        original
          .search(request, { ...options, ...PLAIN_BODY }, deps)
          .pipe(first())
          .subscribe({ next, error });
      }),
  );

export interface StrategyUpstream extends Pick<Upstream, 'search'> {
  protocol: AsyncProtocol<StrategyResponse>;
  /** The last response to the caller's own search, if it ran in their session, which needs its id. */
  ownResponse(): StrategyResponse | undefined;
}

/** Reaches the cluster through the host's own strategy, on behalf of one search. */
export const strategyUpstream = (scope: StrategyScope, read: ReadSearch, clock: Clock): StrategyUpstream => {
  const { original, dialect, options, deps } = scope;
  const own = read.requestFor({ query: read.search.query, isRewritten: false });
  let ownResponse: StrategyResponse | undefined;
  const sessionless = { ...options, sessionId: undefined, requestHash: undefined };

  const cancel = async (id: string): Promise<void> => {
    // It may have ended or expired meanwhile.
    await original.cancel?.(id, { strategy: options.strategy }, deps).catch(() => undefined);
  };

  const submit = (
    request: StrategyRequest,
    using: StrategyOptions,
    signal: AbortSignal,
  ): Promise<StrategyResponse> => {
    const pending = whileRunning(signal, (abortSignal) =>
      roundTrip(scope, request, { ...using, abortSignal }),
    );
    // ES|QL ignores the signal, so its id arrives after the caller has left.
    pending.then(({ id }) => (signal.aborted && id ? cancel(id) : undefined)).catch(() => undefined);
    return unlessAborted(pending, signal);
  };

  // A strategy deletes the search when the signal of a poll fires. Whether to do so is the core's decision.
  const poll = (
    request: StrategyRequest,
    using: StrategyOptions,
    signal: AbortSignal,
  ): Promise<StrategyResponse> =>
    unlessAborted(roundTrip(scope, request, { ...using, abortSignal: undefined }), signal);

  const progressOf = (reply: StrategyResponse): Progress<StrategyResponse> =>
    reply.isRunning && reply.id
      ? { running: true, id: reply.id, reply }
      : { running: false, answer: answerIn((ownResponse = reply)) };

  const search: Upstream['search'] = async (sent) => {
    const { signal } = sent;
    const isOwn = sent.isOwn && !sent.isRewritten;
    const using = isOwn ? options : sessionless;
    const plain = read.requestFor(sent);
    // A rollup search is synchronous, and refuses these parameters.
    const canWait = dialect.isAsync && plain.indexType === undefined;
    const waiting = { wait_for_completion_timeout: LONG_WAIT, ...(!isOwn && { keep_on_completion: false }) };
    const request = canWait ? { ...plain, params: { ...plain.params, ...waiting } } : plain;

    let response = await submit(request, using, signal);
    const { id } = response;
    try {
      while (response.isRunning && id) {
        await unlessAborted(sleep(clock, POLL_DELAY_MS), signal);
        response = await poll({ ...request, id }, using, signal);
      }
      if (isOwn) ownResponse = response;
      return answerIn(response);
    } finally {
      if (id && (response.isRunning || !isOwn)) void cancel(id);
    }
  };

  return {
    search,
    ownResponse: () => ownResponse,
    protocol: {
      submit: async (sent) => progressOf(await submit(read.requestFor(sent), options, sent.signal)),
      poll: async (id, signal) =>
        progressOf(await poll({ ...own, id }, { ...options, ...KEEP_EXPIRY }, signal)),
      cancel,
    },
  };
};
