import { parseSettings } from '../../common/settings';
import type { Client } from '../../scripts/engines/client';
import { Answer } from '../../server/cluster/answer';
import { RawNumber, stringifyJson } from '../../server/json/json';
import { parseRequest } from '../../server/json/parse';
import { Slicer } from '../../server/slices/slicer';
import { createStore } from '../../server/store';
import { manualClock } from '../support/clock';
import { elasticsearch, openSearch } from '../support/engines';
import { recordingLogger } from '../support/logger';
import { until } from '../support/until';

export const ENGINES: Array<[string, Client]> = [
  ['OpenSearch', openSearch],
  ['Elasticsearch', elasticsearch],
];

const mappingsFor = (timeType = 'date') => ({
  dynamic: false,
  properties: {
    time: { type: timeType },
    seen: { type: 'date' },
    id: { type: 'long' },
    team: { type: 'keyword' },
    host: { type: 'keyword' },
    tags: { type: 'keyword' },
    urls: { type: 'keyword' },
    ports: { type: 'long' },
    address: { type: 'ip' },
    bytes: { type: 'long' },
    secret: { type: 'long' },
    price: { type: 'double' },
    code: { type: 'integer' },
    ok: { type: 'boolean' },
    place: { type: 'geo_point' },
  },
});

/** Nothing becomes visible until a test refreshes. */
export const createIndex = (
  engine: Client,
  index: string,
  { shards = 2, timeType = 'date', without = [] } = {},
) => {
  const mappings = mappingsFor(timeType);
  for (const field of without) mappings.properties[field] = undefined;
  const settings = { number_of_shards: shards, number_of_replicas: 0, refresh_interval: -1 };
  return engine.request('PUT', `/${index}`, { settings, mappings });
};

export const iso = (at: number) => new Date(at).toISOString();

export const during = (from: number, to: number) => ({
  range: { time: { gte: iso(from), lte: iso(to), format: 'strict_date_optional_time' } },
});

const queryString = (params = {}) => `?${new URLSearchParams(params)}`;

/** Read here and not by the change detector, so that a test decides when metadata counts as changed. */
const fingerprintOf = async (engine: Client, index: string, metadata: string) => {
  const stats = await engine.request('GET', `/${index}/_stats/refresh?level=shards`);
  const indices = Object.entries(stats.indices).map(([name, { uuid, shards }]) => ({
    name,
    uuid,
    visibility: metadata,
    hasSeqNos: true,
    shards: Object.values(shards).map((copies) =>
      copies.map(({ routing, seq_no: numbers, refresh }) => ({
        node: routing.node,
        primary: routing.primary,
        maxSeqNo: numbers.max_seq_no,
        localCheckpoint: numbers.local_checkpoint,
        globalCheckpoint: numbers.global_checkpoint,
        refreshes: refresh.external_total,
        reopenings: refresh.total,
        isAtRest: true,
      })),
    ),
  }));
  return { digest: JSON.stringify([metadata, indices]), metadata, indices, mixedFormats: [] };
};

/** The real slicer and store over a real engine. `engine` reads the statistics, and `caller` all else. */
export const rigFor = (
  engine: Client,
  index: string,
  { caller = engine, settings = {}, store: shared } = {},
) => {
  const clock = manualClock(Date.UTC(2031, 0, 1));
  const logger = recordingLogger();
  const store = shared ?? createStore({ settings: parseSettings(settings, {}), clock, logger });
  const overheads = [];
  const onOverhead = ({ costMs }) => overheads.push(costMs);
  // Background work waits for `idle`, so that none falls among the searches that a test counts.
  const setTimer = (kind, millis, callback) =>
    clock.setTimer(kind === 'background' ? 'timeout' : kind, millis, callback);
  const slicer = new Slicer({ store, clock: { ...clock, setTimer }, logger, onOverhead });
  const rig = {
    clock,
    logger,
    store,
    slicer,
    overheads,
    metadata: 'first',
    hasSameRights: true,
    /** The bodies that the slicer searched for, and the other requests that it sent. */
    searches: [],
    requests: [],
    /** Runs around each of the slicer's searches. */
    intercept: (run, _query) => run(),
    fingerprint: () => fingerprintOf(engine, index, rig.metadata),

    async search({ body, params }) {
      const reply = await caller.send('POST', `/${index}/_search${queryString(params)}`, stringifyJson(body));
      if (reply.status !== 200) throw Object.assign(new Error(reply.text), { statusCode: reply.status });
      return Answer.fromBytes(Buffer.from(reply.text), { bigIntegers: true });
    },

    direct: async (body, params = {}) => (await rig.search({ body, params })).value(),

    async slice(body, { params = {}, callerId = 'caller', ...overrides } = {}) {
      const request = async ({ method, path, query, body: lines }) => {
        rig.requests.push({ path, lines });
        return caller.send(method, path + queryString(query), lines);
      };
      return slicer.answer({
        query: { language: 'dsl', index, body, params },
        scope: 'one caller',
        mayBeMasked: false,
        mode: 'always',
        takesPreFilter: true,
        ttl: 'exact',
        fingerprint: overrides.fingerprint ?? (await rig.fingerprint()),
        refingerprint: rig.fingerprint,
        metadataStamps: async (_query, { indices, metadata }) =>
          new Map(indices.map(({ name }) => [name, metadata])),
        hasSameRights: async () => rig.hasSameRights,
        payer: { rule: 'rule', index },
        maxAgeMs: Infinity,
        verify: 0,
        labels: { indices: [index], fields: ['*'], rule: 'rule', query: 'query', cluster: 'main' },
        mark: store.mark(),
        access: { cluster: 'main', asCaller: { id: callerId, request } },
        search(query) {
          rig.searches.push(query.body);
          return rig.intercept(() => rig.search(query), query);
        },
        ...overrides,
      });
    },

    /** Lets time pass until the work in the background has ended. */
    idle: () =>
      until(async () => (await clock.pass(slicer.backgroundJobs > 0 ? 100 : 0), slicer.backgroundJobs === 0)),

    /** A search under `auto`, whose direct form takes `directMs`, and all the work that it causes. */
    async look(body, { directMs = 9000, ...options } = {}) {
      const { reason, reused, onSearched } = await rig.slice(body, { mode: 'auto', ...options });
      onSearched?.(directMs);
      await rig.idle();
      return reason ?? (reused ? 'topped up' : 'built');
    },

    /** Demands that the search is sliced and equals a direct one. */
    async expectEqual(body, options = {}) {
      const result = await rig.slice(body, options);
      expect(result.reason).toBeUndefined();
      const direct = await rig.search({ body, params: options.params });
      expect(differenceInText(result.answer.bytes(), direct.bytes())).toBeUndefined();
      return { ...result, value: result.answer.value() };
    },
  };
  return rig;
};

/** The fingerprint of one shard now, and as it reads until the engine has counted the next refresh. */
export const uncountedRefresh = async (rig) => {
  const [resting, refreshing] = [await rig.fingerprint(), await rig.fingerprint()];
  const [copy] = refreshing.indices[0].shards[0];
  Object.assign(copy, { reopenings: copy.reopenings + 1, isAtRest: false });
  return [resting, refreshing];
};

/** OpenSearch 3 also sets `terminated_early` on complete answers. */
const INCIDENTAL = new Set(['.took', '._shards', '.num_reduce_phases', '.terminated_early']);

const toleranceAt = (path: string, magnitude: number) => {
  if (/\.location\.(lat|lon)$/.test(path)) return 1e-6;
  // The square root of a variance that is zero but for rounding.
  if (/std_deviation/.test(path)) return 1e-9 * magnitude + 1e-4;
  return 1e-9 * Math.max(magnitude, /variance/.test(path) ? 10 : 1);
};

const isNumber = (value) => typeof value === 'number' || value instanceof RawNumber;

/** Equal values are spelt alike, and those that rounding has moved apart are still both doubles. */
const isSameNumber = (ours, direct, path: string) => {
  const [left, right] = [ours, direct].map((value) => stringifyJson(value));
  if (Number(ours) === Number(direct) || /key$|count$|total/.test(path)) return left === right;
  const isClose = Math.abs(ours - direct) <= toleranceAt(path, Math.abs(direct));
  const isSpelt = ours instanceof RawNumber || direct instanceof RawNumber;
  return isClose && (!isSpelt || left.includes('.') === right.includes('.'));
};

/** The first place where two answers are not equal. It shares no code with the product's own comparison. */
export const differenceOf = (ours, direct, path = '') => {
  if (INCIDENTAL.has(path) || ours === direct) return undefined;
  // OpenSearch adds an empty `meta` to a filter if the first shard to answer happened to rewrite it.
  if (path.endsWith('.meta') && [ours, direct].every((meta) => stringifyJson(meta ?? {}) === '{}')) {
    return undefined;
  }
  if (isNumber(ours) || isNumber(direct)) {
    if (isNumber(ours) && isNumber(direct) && isSameNumber(ours, direct, path)) return undefined;
  } else if (ours && direct && typeof ours === 'object' && Array.isArray(ours) === Array.isArray(direct)) {
    for (const key of Object.keys({ ...ours, ...direct })) {
      const difference = differenceOf(ours[key], direct[key], `${path}.${key}`);
      if (difference) return difference;
    }
    return undefined;
  }
  const [left, right] = [ours, direct].map((value) =>
    stringifyJson(value ?? (value === null ? null : 'absent')).slice(0, 300),
  );
  return `${path}: ${left} from slices, ${right} direct`;
};

/** The same for two answers as they were sent, where `3` differs from `3.0`. */
export const differenceInText = (ours: Buffer | string, direct: Buffer | string) =>
  differenceOf(parseRequest(String(ours)), parseRequest(String(direct)));
