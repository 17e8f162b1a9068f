import { DAY, HOUR, MINUTE } from '../../common/duration';
import type { Client } from '../../scripts/engines/client';
import { uniqueName } from '../support/engines';
import { createIndex, during, iso, rigFor } from './rig';

/** The end of the usual window, on no seam. */
export const END = Date.parse('2024-05-15T10:17:23.456Z');
/** In the middle of a stored slice, and in another. */
export const TUESDAY = Date.parse('2024-05-14T04:30:00Z');
export const SUNDAY = Date.parse('2024-05-12T13:30:00Z');

export const panel = (aggs?: object, { to = END, length = 7 * DAY, filter = [] } = {}) => ({
  size: 0,
  query: { bool: { filter: [during(to - length, to), ...filter] } },
  aggs,
});

export const overTime = (options = {}, aggs?: object) => ({
  date_histogram: {
    field: 'time',
    ...('calendar_interval' in options || { fixed_interval: '3h' }),
    ...options,
  },
  aggs,
});

export const BYTES = { bytes: { sum: { field: 'bytes' } } };

/** One document every `step`, for the nine days up to `end`. */
export const steadyLog = (end = END + HOUR, step = 47 * MINUTE) =>
  Array.from({ length: Math.floor((9 * DAY) / step) }, (_, i) => ({
    time: iso(end - i * step),
    team: i % 2 ? 'red' : 'blue',
    host: `host-${i % 7}`,
    bytes: (i * 37) % 1000,
  }));

/** Gives a function that makes a log on `engine`. All are removed after the suite. */
export const logsOn = (engine: Client) => {
  const made: string[] = [];
  afterAll(() => made.length > 0 && engine.request('DELETE', `/${made.join()}?ignore_unavailable=true`));

  return async (documents: object[] = steadyLog(), { shards = 2, timeType = 'date', ...options } = {}) => {
    const stem = uniqueName('slices');
    const add = async (name: string, some: object[], without = []) => {
      const index = `${stem}-${name}`;
      made.push(index);
      await createIndex(engine, index, { shards, timeType, without });
      await engine.request(
        'POST',
        `/${index}/_bulk?refresh=true`,
        some.flatMap((each) => [{ index: {} }, each]),
      );
      return index;
    };
    const index = await add('a', documents);
    return {
      index,
      pattern: `${stem}-*`,
      add,
      rig: rigFor(engine, `${stem}-*`, options),
      put: (id: string, at: number, more = {}, refresh = true) =>
        engine.request('PUT', `/${index}/_doc/${id}?refresh=${refresh}`, {
          time: iso(at),
          team: 'red',
          bytes: 5000,
          ...more,
        }),
      remove: (id: string) => engine.request('DELETE', `/${index}/_doc/${id}?refresh=true`),
      refresh: () => engine.request('POST', `/${index}/_refresh`),
    };
  };
};

/** The stretches of time that one of the slicer's searches asked for. */
export const piecesIn = ({ aggs }) =>
  aggs.pieces.date_range.ranges
    .filter(({ key }) => key.startsWith('at'))
    .map(({ from, to }) => [Number(from), Number(to)]);

export const timeReadBy = (search) => piecesIn(search).reduce((sum, [from, to]) => sum + to - from, 0);
