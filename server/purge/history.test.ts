import { entryOf } from '../../test/store/stores';
import { effectOn, HISTORY_LIMITS, PurgeHistory } from './history';

const historyOf = (length: number, purgeAt: (at: number) => object) => {
  const history = new PurgeHistory();
  for (let at = 0; at < length; at++) history.add(purgeAt(at));
  return history;
};
const KEPT = HISTORY_LIMITS.purged.purges;
const other = (at) => ({ selector: { key: `other ${at}` } });

it.each([
  ['as many other purges as are kept', KEPT, other, undefined],
  ['one more', KEPT + 1, other, 'purged'],
  ['a few that are very long', 10, (at) => other(String(at).repeat(30_000)), 'purged'],
  ['any number of equal purges', 10 * KEPT, (at) => other(at % 3), undefined],
  ['any number of equal refreshes', 10 * KEPT, () => ({ ...other(0), cause: 'refresh' }), undefined],
  ['more refreshes than are kept', 10 * KEPT, (at) => ({ ...other(at), cause: 'refresh' }), 'refreshed'],
  ['a purge and then a refresh', 2, (at) => ({ selector: {}, cause: at ? 'refresh' : undefined }), 'purged'],
])('judges an entry from before %s', (_name, length, purgeAt, effect) => {
  const history = historyOf(length, purgeAt);
  const copy = new PurgeHistory(JSON.parse(JSON.stringify(history)));
  for (const each of [history, copy]) {
    expect(effectOn(entryOf('a'), each.since(0))).toBe(effect);
    expect(each.since(length)).toEqual([]);
  }
});

it('applies a repeated purge to an entry from between the two', () => {
  const history = historyOf(2, () => ({ selector: { key: 'a' } }));
  expect(effectOn(entryOf('a'), history.since(1))).toBe('purged');
});

it('takes a search that names no index to read them all', () => {
  expect(effectOn(entryOf('a', { indices: [] }), [{ selector: { index: ['logs'] } }])).toBe('purged');
});
