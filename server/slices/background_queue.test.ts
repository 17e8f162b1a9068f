import { MINUTE, SECOND } from '../../common/duration';
import { sleep } from '../../common/timers';
import { manualClock } from '../../test/support/clock';
import { deferred } from '../../test/support/pipeline';
import { BackgroundQueue } from './background_queue';

const queueWithLog = () => {
  const clock = manualClock();
  const queue = new BackgroundQueue(clock);
  const log = [];
  /** A job of `steps` searches that each take `stepMs`. The log has when each began. */
  const add = (key: string, { steps = 1, stepMs = 100, isPrompt = true } = {}) =>
    queue.add(key, {
      causedAt: clock.monotonic(),
      async run({ pause }) {
        try {
          for (let step = 0; step < steps; step++) {
            if (step > 0) await pause();
            log.push(`${key} ${clock.monotonic()}`);
            await sleep(clock, stepMs);
          }
        } catch {
          log.push(`${key} called off`);
        }
        return isPrompt;
      },
    });
  return { clock, queue, log, add };
};

it('runs one job at a time, a second after the first came, and each key once', async () => {
  const { clock, queue, log, add } = queueWithLog();
  for (const key of ['a', 'b', 'a']) add(key, { steps: 2 });
  expect(queue.size).toBe(2);
  await clock.pass(MINUTE);
  expect([log, queue.size]).toEqual([['a 1000', 'a 1100', 'b 1200', 'b 1300'], 0]);
});

it('works a quarter of the time while a user is searching', async () => {
  const { clock, queue, log, add } = queueWithLog();
  const search = deferred();
  void queue.giveWayTo(() => search.promise);
  add('a', { steps: 5 });
  await clock.pass(1450);
  search.resolve();
  await clock.pass(MINUTE);
  expect(log).toEqual(['a 1000', 'a 1400', 'a 1800', 'a 1900', 'a 2000']);
});

it('waits longer and longer while the cluster is overloaded', async () => {
  const { clock, log, add } = queueWithLog();
  for (const key of ['a', 'b', 'c', 'd']) add(key, { isPrompt: key > 'b' });
  await clock.pass(MINUTE);
  expect(log).toEqual(['a 1000', 'b 6100', 'c 16200', 'd 16300']);
});

it('begins no search more than five minutes after the request that caused it', async () => {
  const { clock, queue, log, add } = queueWithLog();
  add('a', { steps: 9, stepMs: 2 * MINUTE });
  add('b');
  await clock.pass(20 * MINUTE);
  expect([log, queue.size]).toEqual([['a 1000', 'a 121000', 'a 241000', 'a called off'], 0]);
});

it('holds a limited number of jobs, and none once it is closed', async () => {
  const { clock, queue, log, add } = queueWithLog();
  for (let i = 0; i < 1000; i++) add(String(i));
  expect(queue.size).toBe(200);
  queue.close();
  add('late');
  expect([queue.size, clock.pendingTimers()]).toEqual([0, 0]);
  await clock.pass(10 * SECOND);
  expect(log).toEqual([]);
});

it('forgets an overload after a quiet while', async () => {
  const { clock, log, add } = queueWithLog();
  add('a', { isPrompt: false });
  await clock.pass(10 * MINUTE);
  add('b');
  await clock.pass(MINUTE);
  expect(log).toEqual(['a 1000', 'b 601000']);
});
