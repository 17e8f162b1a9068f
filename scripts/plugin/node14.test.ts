import { createHmac, hkdfSync } from 'crypto';
import { buildSync } from 'esbuild';
import { runInNewContext } from 'vm';

/** Loads the module where the things that Node 14 lacks are missing. */
const loaded = () => {
  const crypto = { createHmac };
  const { outputFiles } = buildSync({ entryPoints: [`${__dirname}/node14.ts`], format: 'cjs', write: false });
  const scope = { Buffer, module: {}, require: (name) => (name === 'crypto' ? crypto : {}) };
  const picked = runInNewContext(
    `delete Array.prototype.at; ${outputFiles[0].text}; [1, 2, 3].at(-1)`,
    scope,
  );
  return { ...scope.module.exports, crypto, picked };
};

it('derives the keys that a newer Node does, so that such nodes can share a memcached', () => {
  const given = ['sha256', 'a secret', '', 'a purpose', 32];
  expect(Buffer.from(loaded().crypto.hkdfSync(...given))).toEqual(Buffer.from(hkdfSync(...given)));
});

it('reads a list from its end', () => {
  expect(loaded().picked).toBe(3);
});

it('tells listeners of an abort once', () => {
  const controller = new (loaded().AbortController)();
  const [kept, removed] = [jest.fn(), jest.fn()];
  for (const listener of [kept, removed]) controller.signal.addEventListener('abort', listener);
  controller.signal.removeEventListener('abort', removed);
  controller.abort();
  controller.abort();
  expect([controller.signal.aborted, kept.mock.calls.length, removed.mock.calls.length]).toEqual([
    true,
    1,
    0,
  ]);
});
