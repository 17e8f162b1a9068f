import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { JsonObject } from '../../server/json/json';
import { objectOf } from '../../server/json/json';
import type { Query } from '../../server/query/query';
import type { Panel } from '../support';

/** The recordings are no part of the repository. */
export const RECORDINGS_FOLDER = resolve(
  __dirname,
  '../..',
  process.env.BENCH_TRAFFIC || '../shared/traffic',
);

export const readRecording = (name: string): JsonObject[] | undefined => {
  const file = resolve(RECORDINGS_FOLDER, `${name}.ndjson`);
  if (!existsSync(file)) return undefined;
  return readFileSync(file, 'utf8')
    .trim()
    .split('\n')
    .map((line) => objectOf(JSON.parse(line)));
};

/** A host's recording wraps each search in a call, of which some are polls. Rally's has the search alone. */
export const searchIn = (line: JsonObject): Query[] => {
  const request = objectOf(line.request);
  if (request.id !== undefined) return [];
  const { index, body, ...params } = line.request
    ? objectOf(request.params)
    : { ...objectOf(line.params), index: line.index, body: line.body };
  return [{ language: 'dsl', index: String(index), body: objectOf(body), params }];
};

const ISO_TIME = /\d{4}-\d\d-\d\dT[\d:.]+Z/g;
const ESTIMATE_OR_COMPOSITE = /"(cardinality|percentiles|composite)":/;

const bodyToSend = ({ body, params }: Query): object => ({
  // Kibana's server asks for the whole total unless a search says otherwise.
  track_total_hits: params.track_total_hits ?? true,
  ...body,
  // OpenSearch has no runtime fields, and only a search with an estimate uses the dashboard's one.
  runtime_mappings: undefined,
});

const movedBy = (text: string, millis: number): object =>
  JSON.parse(
    text.replace(ISO_TIME, (time) => new Date(Date.parse(time) + millis).toISOString()),
    (key, value) =>
      key === 'extended_bounds' ? { min: value.min + millis, max: value.max + millis } : value,
  ) as object;

/** One refresh of Kibana's sample logs dashboard at any moment, less the searches with estimates or a composite. */
export const sampleDashboard = (): ((now: number) => Panel[]) | undefined => {
  const bodies = readRecording('kibana-8.3.3')
    ?.filter(({ page, step }) => page === 'logs' && step === 'refresh')
    .flatMap(searchIn)
    .map((query) => JSON.stringify(bodyToSend(query)))
    .filter((text) => !ESTIMATE_OR_COMPOSITE.test(text));
  if (!bodies) return undefined;
  // A visualisation that polls sends its whole search each time.
  const texts = [...new Set(bodies)];
  const recordedAt = Math.max(...(texts.join().match(ISO_TIME) ?? []).map(Date.parse));
  return (now) => texts.map((text, n) => ({ id: `search_${n + 1}`, body: movedBy(text, now - recordedAt) }));
};
