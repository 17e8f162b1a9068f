import { DAY, HOUR, MINUTE } from '../../common/duration';
import { createLiveWriter, putLogTemplate } from '../../scripts/workload/log_writer';
import { withProgress } from '../../scripts/workload/progress';
import { HISTORY, webLogsBetween } from '../../scripts/workload/web_logs';
import type { Client, DataSet } from '../support';
import { DATA_END } from '../support';

export const PATTERN = 'logs-team-*';
const WRITE_ALIAS = 'logs-team';

const HISTORY_DAYS = HISTORY / DAY;
const RETENTION_DAYS = 8;
const LATE_BATCH = { by: 6 * HOUR, covers: MINUTE };

/** The index that rolls over on that day. The first day after the loaded history is day 0. */
const indexOfDay = (day: number): string =>
  `${WRITE_ALIAS}-${String(day + HISTORY_DAYS + 1).padStart(6, '0')}`;

interface Occasion {
  engine: Client;
  perDay: number;
  day: number;
  time: number;
}

const write = (engine: Client, documents: object[]): Promise<unknown> =>
  engine.request(
    'POST',
    `/${WRITE_ALIAS}/_bulk?refresh=true`,
    documents.flatMap((document) => [{ index: {} }, document]),
  );

const addField = ({ engine, perDay, time }: Occasion): Promise<unknown> => {
  const [log] = webLogsBetween(time - HOUR, time, perDay);
  return write(engine, [{ ...log, '@timestamp': time, labels: { [`since_${time}`]: 'yes' } }]);
};

const rollOver = ({ engine }: Occasion): Promise<unknown> =>
  engine.request('POST', `/${WRITE_ALIAS}/_rollover`);

const writeLateBatch = ({ engine, perDay, time }: Occasion): Promise<unknown> => {
  const from = time - LATE_BATCH.by;
  return write(engine, [...webLogsBetween(from, from + LATE_BATCH.covers, perDay)]);
};

/** An index's age counts from its rollover, as in a lifecycle policy. */
const applyRetention = async ({ engine, day }: Occasion): Promise<void> => {
  if (day - RETENTION_DAYS >= -HISTORY_DAYS)
    await engine.request('DELETE', `/${indexOfDay(day - RETENTION_DAYS)}`);
};

/** What happens every day, by the time since the working day began. */
const DAILY_EVENTS: Array<[after: number, happen: (occasion: Occasion) => Promise<unknown>]> = [
  [1.2 * HOUR, addField],
  [3.4 * HOUR, rollOver],
  [4.6 * HOUR, addField],
  [5.5 * HOUR, writeLateBatch],
  [6.3 * HOUR, applyRetention],
  [7.1 * HOUR, addField],
];

/** Writes the log and lets the daily events happen, up to `time`. Everything is searchable afterwards. */
export type Advance = (time: number) => Promise<void>;

/** Continues the life of the indices from the start of a day. */
export const liveFrom = (engine: Client, perDay: number, firstDay: number): Advance => {
  let reached = DATA_END + firstDay * DAY;
  const writer = createLiveWriter(engine, { perDay, indexAt: () => WRITE_ALIAS }, reached);
  return async (until) => {
    for (let day = firstDay; DATA_END + day * DAY < until; day++) {
      for (const [after, happen] of DAILY_EVENTS) {
        const time = DATA_END + day * DAY + Math.round(after);
        if (time <= reached || time > until) continue;
        await writer.writeUntil(time);
        await happen({ engine, perDay, day, time });
      }
    }
    await writer.writeUntil(until);
    reached = Math.max(reached, until);
  };
};

export const teamData = (perDay: number): DataSet => ({
  product: 'elasticsearch',
  name: `team-${perDay}`,
  async load(engine) {
    await putLogTemplate(engine, PATTERN, { durability: 'request' });
    const aliases = { [WRITE_ALIAS]: { is_write_index: true } };
    await engine.request('PUT', `/${indexOfDay(-HISTORY_DAYS)}`, { aliases });
    const advance = liveFrom(engine, perDay, -HISTORY_DAYS);
    await withProgress(`Loading ${perDay * HISTORY_DAYS} documents (first run only)`, async (onProgress) => {
      for (let days = 1; days <= HISTORY_DAYS; days++) {
        await advance(DATA_END - HISTORY + days * DAY);
        onProgress(days / HISTORY_DAYS);
      }
    });
  },
});
