import { randomBytes } from 'crypto';
import { ValueCipher } from './value_cipher';

const SECRET = 'thirty-two characters or more, really';
const text = Buffer.from('{"doc_count":1},'.repeat(100));

it('opens nothing of which any byte was changed', async () => {
  const cipher = new ValueCipher(SECRET, true);
  const sealed = await cipher.seal('key', text);
  expect(await cipher.open('key', sealed)).toEqual(text);
  for (let at = 0; at < sealed.length; at++) {
    const changed = Buffer.from(sealed);
    changed[at] ^= 1;
    expect(await cipher.open('key', changed)).toBeUndefined();
  }
});

it('opens a value only with its secret and under its key, whatever the compression setting', async () => {
  const sealed = await new ValueCipher(SECRET, true).seal('key', text);
  expect(sealed.length).toBeLessThan(text.length / 4);
  expect(await new ValueCipher(SECRET, false).open('key', sealed)).toEqual(text);
  expect(await new ValueCipher(SECRET, true).open('other', sealed)).toBeUndefined();
  expect(await new ValueCipher(`${SECRET}!`, true).open('key', sealed)).toBeUndefined();
});

it('never seals one value the same way twice', async () => {
  const cipher = new ValueCipher(SECRET, false);
  const [first, second] = [await cipher.seal('key', text), await cipher.seal('key', text)];
  expect(first.subarray(-100)).not.toEqual(second.subarray(-100));
});

it('gives the event loop turns while it ciphers a large value', async () => {
  const cipher = new ValueCipher(SECRET, false);
  const turnsDuring = async (work) => {
    let turns = 0;
    let next = setImmediate(function count() {
      turns += 1;
      next = setImmediate(count);
    });
    const result = await work;
    clearImmediate(next);
    return [turns, result];
  };
  const [sealing, sealed] = await turnsDuring(cipher.seal('key', randomBytes(10 * 2 ** 20)));
  const [opening] = await turnsDuring(cipher.open('key', sealed));
  expect(Math.min(sealing, opening)).toBeGreaterThan(30);
});
