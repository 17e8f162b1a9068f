import { WriteQueue } from './write_queue';

const queueWith = (limits) => {
  const queue = new WriteQueue({ writes: 100, bytes: 100, concurrency: 2, ...limits });
  const events = [];
  const add = (key, name = key, bytes = 1) =>
    queue.add(key, {
      bytes,
      async run() {
        events.push(`start ${name}`);
        await new Promise(setImmediate);
        events.push(`end ${name}`);
      },
    });
  return { queue, events, add };
};

it("runs a key's writes later and in order, skipping those that a newer one has overtaken", async () => {
  const { queue, events, add } = queueWith({});
  for (const name of ['first', 'second', 'third']) add('a', name);
  expect(events).toEqual([]);
  await queue.drained();
  expect(events).toEqual(['start first', 'end first', 'start third', 'end third']);
  expect(queue.has('a')).toBe(false);
});

it('refuses writes beyond its number', () => {
  const { add } = queueWith({ writes: 1 });
  expect(['a', 'b', 'c', 'd'].map((key) => add(key))).toEqual([true, true, true, false]);
});

it('refuses writes beyond its bytes until it has drained', async () => {
  const { queue, add } = queueWith({});
  expect([add('a', 'a', 60), add('b', 'b', 60), add('c', 'c', 40)]).toEqual([true, false, true]);
  await queue.drained();
  expect(add('b', 'b', 500)).toBe(true);
  await queue.drained();
});
