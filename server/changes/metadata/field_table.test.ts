import { digest } from '../../json/digest';
import { digestReached, readFieldTable } from './field_table';
import { VersionedCache } from './versioned_cache';

const [long, keyword] = [{ type: 'long' }, { type: 'keyword' }];
const reading = (source) => ({ type: 'long', script: { source } });
const passthrough = (priority, properties) => ({ type: 'passthrough', priority, properties });
const digestOf = (mapping, field, runtime = []) =>
  digestReached(readFieldTable(mapping), { fields: [field], runtime });

/** The kinds of field that the test engines lack. */
describe('the digest of the fields that are reached', () => {
  it.each([
    ['a flattened parent', 'a.key', {}, { a: { type: 'flattened' } }, true],
    ['a nested parent', 'a.b', {}, { a: { type: 'nested' } }, true],
    ['a plain parent', 'a.b', {}, { a: { properties: { c: long } } }, false],
    ['a longer name', 'a', {}, { ab: long }, false],
    ['a name with dots', 'a', {}, { 'a.b': long }, true],
    ['a field that is copied to it', 'a', {}, { b: { ...keyword, copy_to: ['a'] } }, true],
    [
      'its name in a passthrough object',
      'a',
      { p: passthrough(1, {}) },
      { p: passthrough(1, { a: long }) },
      true,
    ],
    [
      'another name there',
      'a',
      { p: passthrough(1, { a: long }) },
      { p: passthrough(1, { a: long, b: long }) },
      false,
    ],
    [
      'the priority of that object',
      'a',
      { p: passthrough(1, { a: long }) },
      { p: passthrough(2, { a: long }) },
      true,
    ],
  ])('with %s', (_case, field, before, after, changes) => {
    expect(digestOf({ properties: before }, field) !== digestOf({ properties: after }, field)).toBe(changes);
  });

  it.each([
    ['a mapped runtime field that names it', { r: reading("emit(doc['a'].value)") }, [], true],
    ['one that names another', { r: reading("emit(doc['b'].value)") }, [], false],
    ['one that may read any', { r: reading('emit(doc.size())') }, [], true],
    ['one that reads itself', { r: reading("emit(doc['r'].value)") }, [], false],
    ["one that reads the search's own", { r: reading("emit(doc['s'].value)") }, [['s', ['a']]], true],
    ["the search's own, unused", {}, [['s', ['*']]], false],
  ])('with a new field and %s', (_case, runtime, own, changes) => {
    const digests = [{}, { a: long }].map((properties) => digestOf({ runtime, properties }, 'r', own));
    expect(digests[0] !== digests[1]).toBe(changes);
  });

  it('stands for the whole of a mapping that is too large to keep', () => {
    const properties = Object.fromEntries(Array.from({ length: 3000 }, (_, i) => [digest(String(i)), long]));
    expect(readFieldTable({ properties }).lines).toBeUndefined();
    expect(digestOf({ properties }, 'a')).not.toBe(digestOf({ properties: { ...properties, b: long } }, 'a'));
  });
});

it('notes a new field that takes over a name from a passthrough object', () => {
  const p = passthrough(1, { a: long });
  const [before, beside, over] = [{ p }, { p, b: long }, { p, a: long }].map(
    (properties) => readFieldTable({ properties }).shadowDigest,
  );
  expect([beside === before, over === before]).toEqual([true, false]);
});

it('keeps two versions of an index, and drops the index that was used longest ago', () => {
  const cache = new VersionedCache<string>(35_000, () => 10_000);
  for (const version of [1, 2, 3]) cache.set('a', version, `a${version}`);
  cache.set('b', 1, 'b1');
  expect([1, 2, 3].map((version) => cache.get('a', version))).toEqual([undefined, 'a2', 'a3']);
  cache.set('c', 1, 'c1');
  expect([cache.get('a', 3), cache.get('b', 1), cache.get('c', 1)]).toEqual(['a3', undefined, 'c1']);
});
