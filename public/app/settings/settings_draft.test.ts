import { parseSettings } from '../../../common/settings';
import { conflictsOf, errorsOf, fieldValueOf, patchOf } from './settings_draft';

const configured = parseSettings({ slices: { verify: 0.07 } }, {});
const draftOf = (values) =>
  Object.fromEntries(Object.entries(values).map(([name, to]) => [name, { from: '', to }]));

it('shows a share as a round percentage', () => {
  expect(fieldValueOf(configured, 'slices.verify')).toBe('7');
});

it('sends only what was edited, and gives a reset field back to the settings file', () => {
  const draft = draftOf({
    'admission.history': ' 50 ',
    'admission.cheapUses': '5',
    'slices.verify': '0.7',
    viewerControl: false,
  });
  expect(patchOf(draft, configured)).toEqual({
    admission: { history: 50, cheapUses: null },
    slices: { verify: 0.007 },
    viewerControl: false,
  });
});

it.each([
  ['memory.size', '256', 'Must be a size'],
  ['admission.history', '', 'Must be a whole number'],
  ['admission.history', '1,000', 'Must be a whole number'],
  ['slices.verify', '', 'from 0 to 100'],
  ['slices.verify', '101', 'from 0 to 100'],
  ['requestLog.period', '5ms', 'Must be a duration'],
])('refuses %s of "%s"', (name, value, message) => {
  expect(errorsOf(draftOf({ [name]: value }))).toEqual({ [name]: expect.stringContaining(message) });
});

it.each([
  ['10%', []],
  ['1gb', []],
  ['2gb', ['memory.size']],
])('finds a conflict only if someone else saved a third value (%s)', (size, expected) => {
  expect(conflictsOf({ 'memory.size': { from: '10%', to: '1gb' } }, { memory: { size } })).toEqual(expected);
});
