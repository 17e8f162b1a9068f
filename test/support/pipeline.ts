import { parseSettings } from '../../common/settings';
import { Answer } from '../../server/cluster/answer';
import { createPipeline } from '../../server/pipeline/pipeline';
import { createStore } from '../../server/store';
import { manualClock } from './clock';
import { recordingLogger } from './logger';
import { dslQuery } from './panels';

export const completeAnswer = { took: 40, timed_out: false, _shards: { total: 2, successful: 2, failed: 0 } };
export const callerNamed = (user: string, more = {}) => ({
  scope: user,
  user,
  roles: [],
  rightsKnown: true,
  mayBeMasked: false,
  ...more,
});

/** A promise that the test settles. */
export const deferred = () => {
  let resolve, reject;
  const promise = new Promise((...settlers) => ([resolve, reject] = settlers));
  return { promise, resolve, reject };
};

/** The real pipeline and store, over a cluster that numbers its answers and whose data changes when told to. */
export const pipelineWith = (rules: object[], options = {}) => {
  const clock = manualClock();
  const logger = recordingLogger();
  const policy = { rules, settings: parseSettings({}, {}) };
  const store = createStore({ settings: policy.settings, clock, logger });
  const data = { version: 1, facts: { names: [], digest: 'metadata', requestCacheOff: false } };
  const detector = {
    describe: async () => data.facts,
    dateFormats: async () => undefined,
    metadataStamps: async () => undefined,
    recentDigest: () => data.recentDigest,
    fingerprint: jest.fn(async () => data.version && { digest: `v${data.version}`, metadata: 'metadata' }),
  };
  const events = [];
  const onSearch = (event) => events.push(event);
  const pipeline = createPipeline({
    store,
    admission: store.admission,
    detector,
    modifiers: new Map(),
    policy: () => policy,
    namespace: 'test',
    clock,
    logger,
    onSearch,
    ...options,
    slicer: {
      answer: async () => ({ sliced: false, reason: 'no_window' }),
      inForeground: (search) => search(),
      choicesFor: () => undefined,
      ...options.slicer,
    },
  });
  const upstream = jest.fn(async () =>
    Answer.fromValue({ ...completeAnswer, number: upstream.mock.calls.length }),
  );
  const callOf = (body, { caller = callerNamed('a'), signal, params, index, ...search } = {}) => ({
    search: { query: dslQuery(body, params, index), strategy: 'ese', ...search },
    caller,
    signal,
    upstream: { cluster: 'main', search: upstream },
  });
  const search = (body, more?) => pipeline.search(callOf(body, more));
  const statusOf = async (body, more?) => {
    const { report } = await search(body, more);
    return report.reason ?? report.status;
  };
  return {
    pipeline,
    store,
    clock,
    logger,
    policy,
    data,
    detector,
    events,
    upstream,
    callOf,
    search,
    statusOf,
  };
};

export const panel = { size: 0, aggs: { total: { sum: { field: 'bytes' } } } };
export const cacheFor = (rule = {}, options?) => pipelineWith([{ id: 'all', ttl: '1m', ...rule }], options);
export const failure = (statusCode?: number) => Object.assign(new Error('failed'), { statusCode });
