import { manualClock, settle } from '../test/support/clock';
import { CircuitBreaker } from './circuit_breaker';

const start = (backoff?) => {
  const clock = manualClock();
  const taking = (millis) =>
    jest.fn(() => new Promise((resolve) => clock.setTimer('timeout', millis, () => resolve('done'))));
  return { clock, taking, breaker: new CircuitBreaker(clock, 100, backoff) };
};

describe('a circuit breaker', () => {
  it('opens for one key while its call is still running, and lets that call finish', async () => {
    const { clock, taking, breaker } = start();
    const slow = taking(300);
    const first = breaker.run('a', slow);
    await clock.pass(99);
    expect(breaker.isOpen('a')).toBe(false);
    await clock.pass(1);
    expect([await breaker.run('a', slow), await breaker.run('b', async () => 1)]).toEqual(['too_slow', 1]);
    await clock.pass(200);
    expect([await first, slow.mock.calls.length]).toEqual(['done', 1]);
  });

  it('makes one trial at a time, ever more rarely, and closes after a prompt one', async () => {
    const { clock, taking, breaker } = start({ firstMs: 1000, maxMs: 5000 });
    breaker.open('a');
    for (const pauseMs of [1000, 3000, 5000, 5000]) {
      const slow = taking(200);
      await Promise.all([breaker.run('a', slow), breaker.run('a', slow)]);
      await clock.pass(200 + pauseMs - 1);
      expect([slow.mock.calls.length, breaker.isTrialDue('a')]).toEqual([1, false]);
      await clock.pass(1);
    }
    expect(await breaker.run('a', () => Promise.reject(new Error('prompt')))).toBe('too_slow');
    await settle();
    expect(breaker.isOpen('a')).toBe(false);
  });

  it('stays open after results that count as failures, with a trial due however many there were', async () => {
    const { breaker } = start();
    const isFailure = (status) => status >= 500;
    for (let i = 0; i < 1100; i += 1) await breaker.measure('a', async () => 503, isFailure);
    expect(breaker.isTrialDue('a')).toBe(true);
    await breaker.measure('a', async () => 200, isFailure);
    expect(breaker.isOpen('a')).toBe(false);
  });
});
