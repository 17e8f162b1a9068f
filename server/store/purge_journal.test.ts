import { entryOf } from '../../test/store/stores';
import { PurgeJournal } from './purge_journal';

it('takes a search for purged once it has outlived the purges that are remembered', () => {
  const journal = new PurgeJournal();
  const mark = journal.mark();
  for (let i = 0; i < 1000; i++) journal.record({ key: 'other' });
  expect(journal.purgedSince(mark, entryOf('a'))).toBe(false);
  journal.record({ key: 'other' });
  expect(journal.purgedSince(mark, entryOf('a'))).toBe(true);
});

it('takes a search that names no index to read them all', () => {
  const journal = new PurgeJournal();
  const mark = journal.mark();
  journal.record({ index: ['logs'] });
  expect(journal.purgedSince(mark, entryOf('a', { indices: [] }))).toBe(true);
});
