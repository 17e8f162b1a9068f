import { mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { manualClock } from '../../test/support/clock';
import { passUntilSettled } from '../../test/support/until';
import { savedFile } from './saved_file';

const clock = manualClock();
let folder: string;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'query-cache-saved-'));
});
afterEach(() => rmSync(folder, { recursive: true }));

it('writes nothing until the first save, and then only over the revision that was read', async () => {
  const store = savedFile(join(folder, 'new'), clock);
  expect([await store.load(), readdirSync(folder)]).toEqual([undefined, []]);
  expect([await store.save('one', undefined), await store.save('two', undefined)]).toEqual([true, false]);
  const { revision } = await store.load();
  expect([await store.save('three', revision), await store.save('four', revision)]).toEqual([true, false]);
  expect([(await store.load()).text, readdirSync(join(folder, 'new'))]).toEqual(['three', ['saved.json']]);
});

it('loses no update among writers who compete', async () => {
  const append = async (letter: string) => {
    const store = savedFile(folder, clock);
    for (let saved = false; !saved;) {
      const found = await store.load();
      saved = await store.save((found?.text ?? '') + letter, found?.revision);
    }
  };
  await Promise.all([...'abcdefgh'].map(append));
  expect([...(await savedFile(folder, clock).load()).text].sort().join('')).toBe('abcdefgh');
});

it('keeps the old text, and saves again, after writers were killed half-way', async () => {
  const store = savedFile(folder, clock);
  await store.save('old', undefined);
  for (const leftover of ['draft-1', 'saving']) {
    mkdirSync(join(folder, leftover));
    writeFileSync(join(folder, leftover, '1'), 'half');
  }
  const { text, revision } = await store.load();
  const saved = await passUntilSettled(clock, store.save('new', revision));
  expect([text, saved, (await store.load()).text]).toEqual(['old', true, 'new']);
});

it('reads a file that an editor saved as UTF-16, and lets one that is not text be replaced', async () => {
  const store = savedFile(folder, clock);
  writeFileSync(join(folder, 'saved.json'), '\ufeff{}', 'utf16le');
  expect((await store.load()).text).toBe('{}');
  writeFileSync(join(folder, 'saved.json'), '"\xe9"', 'latin1');
  const { text, revision } = await store.load();
  expect(() => JSON.parse(text)).toThrow();
  expect(await store.save('{}', revision)).toBe(true);
});

it('does not take a folder that cannot be read for an empty one', async () => {
  writeFileSync(join(folder, 'file'), '');
  await expect(savedFile(join(folder, 'file'), clock).load()).rejects.toThrow('ENOTDIR');
});
