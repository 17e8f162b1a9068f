import { dslQuery } from '../../test/support/panels';
import { applyModifiers } from './modifiers';

const keyed = (body, ...modifiers) => applyModifiers(dslQuery(body), modifiers, new Map()).keyed.body;

describe('modifiers', () => {
  it('round times however they are spelt, and nothing else', () => {
    const body = {
      iso: '2026-03-04T10:17:23.456+01:00',
      local: '2026-03-04T10:17:23',
      millis: 1772619443456,
      text: '1772619443456',
      bytes: 12345,
      word: 'now',
    };
    expect(keyed(body, { key: '*', action: 'round', step: '1m' })).toEqual({
      iso: '2026-03-04T09:17:00.000Z',
      local: '2026-03-04T10:17:00.000',
      millis: 1772619420000,
      text: '1772619420000',
      bytes: 12345,
      word: 'now',
    });
  });

  it('apply the first match for each key', () => {
    const modifiers = [
      { key: 'a.b', action: 'set', value: 0 },
      { key: 'a.*', action: 'ignore' },
    ];
    expect(keyed({ a: { b: 1, c: 2 }, d: 3 }, ...modifiers)).toEqual({ a: { b: 0 }, d: 3 });
  });

  it('sort lists, and remove members of lists', () => {
    expect(
      keyed(
        { terms: ['b', 'x', 'a'] },
        { key: 'terms', action: 'sort' },
        { key: 'terms.1', action: 'remove' },
      ),
    ).toEqual({ terms: ['a', 'b'] });
  });

  it('add a missing key only under a parent that is there', () => {
    const set = (key) => ({ key, action: 'set', value: 1 });
    expect(keyed({ a: {} }, set('timeout'), set('a.b'), set('c.d'), set('e*'))).toEqual({
      a: { b: 1 },
      timeout: 1,
    });
  });

  it('reach URL parameters only through a question mark', () => {
    const query = dslQuery({ a: 1 }, { a: 1, b: 2 });
    expect(applyModifiers(query, [{ key: '*', action: 'ignore' }], new Map()).keyed).toMatchObject({
      body: {},
      params: { a: 1, b: 2 },
    });
    expect(applyModifiers(query, [{ key: '?a', action: 'ignore' }], new Map()).keyed.params).toEqual({
      b: 2,
    });
  });

  it('change what is sent only when their scope is the query, and never the original', () => {
    const query = dslQuery(Object.freeze({ a: 1, b: 2 }));
    const inKey = { key: 'a', action: 'remove' };
    expect(applyModifiers(query, [inKey], new Map()).sent).toBe(query);
    const both = applyModifiers(
      query,
      [inKey, { key: '*', action: 'set', value: 0, scope: 'query' }],
      new Map(),
    );
    expect([both.keyed.body, both.sent.body]).toEqual([{ b: 0 }, { a: 1, b: 0 }]);
  });

  it('give a registered modifier its own copy', () => {
    const body = { a: { list: [1] } };
    const custom = new Map([['push', (part, { value }) => (part.list.push(value), part)]]);
    expect(
      applyModifiers(dslQuery(body), [{ key: 'a', action: 'push', value: 2 }], custom).keyed.body,
    ).toEqual({ a: { list: [1, 2] } });
    expect(body).toEqual({ a: { list: [1] } });
  });
});
