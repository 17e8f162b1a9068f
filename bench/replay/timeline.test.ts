import { replayClock } from '../support/replay_clock';
import { play } from './timeline';

beforeEach(() => jest.useFakeTimers());
afterEach(() => jest.useRealTimers());

const playFor = async (span, durations) => {
  const clock = replayClock(0);
  const starts = durations.map(() => []);
  const actors = durations.map((duration, n) => ({
    firstAt: n * 1000,
    pause: 10_000,
    async act() {
      starts[n].push(clock.now());
      await new Promise((resolve) => setTimeout(resolve, duration));
    },
  }));
  const began = performance.now();
  const played = play({ clock, actors, isOver: () => clock.now() >= span, whenIdle: async () => undefined });
  await jest.runAllTimersAsync();
  await played;
  return { starts, realMillis: performance.now() - began };
};

it('starts each act a pause after the last one finished, and spends no time on the pauses', async () => {
  expect(await playFor(30_000, [500])).toEqual({ starts: [[0, 10_500, 21_000]], realMillis: 1500 });
});

it('lets acts overlap as they would', async () => {
  const { starts, realMillis } = await playFor(15_000, [3000, 100]);
  expect(starts).toEqual([
    [0, 13_000],
    [1000, 11_100],
  ]);
  expect(realMillis).toBe(6100);
});

it('fails when an act does', async () => {
  const actors = [{ firstAt: 0, pause: 1, act: () => Promise.reject(new Error('No answer')) }];
  const timeline = { clock: replayClock(0), actors, isOver: () => false, whenIdle: async () => undefined };
  await expect(play(timeline)).rejects.toThrow('No answer');
});
