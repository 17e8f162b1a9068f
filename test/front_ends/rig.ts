/** A front end, a relay that counts and disturbs its searches, and a real engine behind that. */

import { startRelay } from '../../scripts/engines/relay';
import { stringifyJson } from '../../server/json/json';
import { manualClock } from '../support/clock';
import { credentialsOf, elasticsearch, openSearch, uniqueName } from '../support/engines';

export const MINUTE = 60_000;
export const DAY = 24 * 60 * MINUTE;

/** What `ttl: auto` gives the panel's window. */
export const TTL = 5 * MINUTE;

const START = manualClock().now();

const MAPPINGS = {
  properties: {
    '@timestamp': { type: 'date' },
    team: { type: 'keyword' },
    secret: { type: 'long' },
    bytes: { type: 'long' },
  },
};

export const documentAt = (time, fields = {}) => ({
  '@timestamp': time,
  team: 'red',
  secret: 7,
  bytes: 100,
  ...fields,
});

const DOCUMENTS = Array.from({ length: 30 }, (_, n) =>
  documentAt(START - (n * DAY) / 4 - MINUTE, { team: ['red', 'red', 'blue'][n % 3], bytes: 100 + n }),
);

/** An index of two shards, with documents on both sides of the start of the panel's window. */
export const createIndex = async (engine, { documents = DOCUMENTS, mappings = {} } = {}) => {
  const index = uniqueName('front-ends');
  await engine.request('PUT', `/${index}`, {
    settings: { number_of_shards: 2, number_of_replicas: 0, refresh_interval: -1 },
    mappings: { ...MAPPINGS, ...mappings },
  });
  const lines = documents.map((document) => `{"index":{}}\n${stringifyJson(document)}\n`);
  await engine.request('POST', `/${index}/_bulk?refresh=true`, lines.join(''));
  return index;
};

/** Every search of these tests has this aggregation, which tells it from the cache's own probes. */
const MARK = 'panel';

/** A chart on "last 7 days". */
export const panelAt = (now, { filter = [], aggs, ...rest } = {}) => {
  const [gte, lte] = [now - 7 * DAY, now].map((time) => new Date(time).toISOString());
  return {
    size: 0,
    query: { bool: { filter: [...filter, { range: { '@timestamp': { gte, lte } } }] } },
    aggs: { [MARK]: { terms: { field: 'team' }, aggs: { secrets: { sum: { field: 'secret' } } } }, ...aggs },
    ...rest,
  };
};

/** What a viewer sees of an answer. */
export const shown = ({ hits, aggregations }) => ({ hits, aggregations });

export const replyOf = (status, body) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: Buffer.from(JSON.stringify(body)),
});

/** A fault that lets the engine answer, and then changes the answer. */
export const tampering = (change) => async (_request, forward) => {
  const reply = await forward();
  const answer = JSON.parse(reply.body);
  return { ...reply, body: Buffer.from(JSON.stringify({ ...answer, ...change(answer) })) };
};

/** A fault that holds requests back until `open` is called. */
export const holding = () => {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return Object.assign((_request, forward) => opened.then(forward), { open });
};

const running = [];

afterEach(async () => {
  for (const stop of running.splice(0).reverse()) await stop();
});

/**
 * Options: `index`, an existing one, or what `createIndex` takes for one that lasts as long as the test; `secured`;
 * `rule`, the settings of the only rule; `settings`.
 *
 * Set `searchFault` to disturb the tests' searches, and `fault` to disturb all else. Both are relay interceptors.
 */
export const startRig = async (frontEnd, { secured = false, rule, settings, ...options } = {}) => {
  const engine = secured ? elasticsearch : openSearch;
  const index = options.index ?? (await createIndex(engine, options));
  if (!options.index) running.push(() => engine.request('DELETE', `/${index}`));

  const relay = await startRelay(engine.url, (request, forward) => {
    // Faults read the answer.
    delete request.headers['accept-encoding'];
    const isSearch = request.body.includes(`"${MARK}"`);
    if (isSearch) rig.searches.push(request);
    const fault = (isSearch && rig.searchFault) || rig.fault;
    return fault ? fault(request, forward) : forward();
  });
  running.push(relay.stop);

  const clock = manualClock();
  const front = await frontEnd.start({
    engineUrl: relay.url,
    security: secured,
    serverHeaders: secured ? credentialsOf('monitor') : {},
    clock,
    // Slices would turn one search into several, and have suites of their own.
    settings: { rules: [{ id: 'all', slices: 'never', ...rule }], ...settings },
  });
  running.push(front.stop);

  const headersOf = ({ user, password }) => (user ? credentialsOf(user, password) : {});
  const rig = {
    engine,
    index,
    relay,
    clock,
    api: front.api,
    logs: front.logs,
    purge: front.purge,
    /** The tests' searches that reached the cluster. */
    searches: [],
    fault: undefined,
    searchFault: undefined,
    panel: (changes) => panelAt(clock.now(), changes),
    /**
     * `how` has `user`, `password`, `params`, `fresh`, `signal`, `index` and `onId`.
     * Gives `status`, `reason`, `ageMs` and `answer`.
     */
    search: (body = rig.panel(), how = {}) =>
      front.search(how.index ?? index, body, { ...how, headers: headersOf(how) }),
    /** What the engine itself shows that user now. */
    async direct(body = rig.panel(), how = {}) {
      const path = `/${how.index ?? index}/_search?request_cache=false`;
      const { text } = await engine.send('POST', path, stringifyJson(body), { headers: headersOf(how) });
      return shown(frontEnd.parse(text));
    },
    /** The status of each of these searches, one after the other. */
    async statusesOf(...bodies) {
      const statuses = [];
      for (const body of bodies) statuses.push((await rig.search(body)).status);
      return statuses;
    },
    /** Waits for what was sent so far to get as far as it can, by sending other searches the same way after it. */
    async settled() {
      for (const bytes of [1, 2]) await rig.search({ size: 0, query: { term: { bytes } } }, { fresh: true });
    },
    write: (document = documentAt(clock.now() - 1)) =>
      engine.request('POST', `/${index}/_doc?refresh=true`, document),
  };
  return rig;
};
