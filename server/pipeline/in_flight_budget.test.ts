import { InFlightBudget } from './in_flight_budget';

const MB = 2 ** 20;

it('refuses what does not fit, and has it all back after a release', () => {
  const budget = new InFlightBudget(8 * MB);
  const [first, second] = [budget.reserve(), budget.reserve()];
  expect([first.add(4 * MB), second.add(4 * MB), budget.used]).toEqual([true, false, 4 * MB]);
  first.release();
  expect([second.add(4 * MB), budget.used]).toEqual([true, 4 * MB]);
});

it('keeps its last share for small things, and not for small parts of a large one', () => {
  const reservation = new InFlightBudget(8 * MB).reserve();
  reservation.add(7 * MB);
  expect([reservation.add(1000, MB), reservation.add(1000)]).toEqual([false, true]);
});

it('grants what is assured, even when overdrawn', () => {
  const budget = new InFlightBudget(MB);
  budget.reserve().holdRegardless(Buffer.alloc(2 * MB));
  expect([budget.reserve().add(1), budget.reserve(10).add(10), budget.reserve(10).add(11)]).toEqual([
    false,
    true,
    false,
  ]);
});

it('counts a shared buffer once, until its last holder has gone', () => {
  const budget = new InFlightBudget(2 * MB);
  const [buffer, first, second] = [Buffer.alloc(MB), budget.reserve(), budget.reserve()];
  expect([first.hold(buffer), first.hold(buffer), second.hold(buffer)]).toEqual([true, true, true]);
  expect(second.hold(Buffer.alloc(MB))).toBe(false);
  first.release();
  expect(budget.used).toBe(MB);
  second.release();
  expect(budget.used).toBe(0);
});

it('loses nothing to work that outlasts its request', () => {
  const budget = new InFlightBudget(8 * MB);
  const reservation = budget.reserve();
  reservation.release();
  expect([reservation.add(MB), reservation.hold(Buffer.alloc(MB)), budget.used]).toEqual([true, true, 0]);
  reservation.retain().add(MB);
  expect(budget.used).toBe(MB);
  reservation.release();
  reservation.remove(MB);
  expect(budget.used).toBe(0);
});
