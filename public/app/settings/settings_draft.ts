import type { SettingsOverrides, SettingsPatch } from '../../../common/api';
import { InvalidInput } from '../../../common/schema';
import { parseSettings } from '../../../common/settings';
import { sentence } from '../format';
import type { FieldName } from './setting_fields';
import { FIELDS } from './setting_fields';

/** A setting as its field holds it. */
export type FieldValue = string | boolean;

/** For each edited field, what it held when editing began and what it holds now. */
export type SettingsDraft = Partial<Record<FieldName, { from: FieldValue; to: FieldValue }>>;

export const namesIn = (draft: SettingsDraft): FieldName[] => Object.keys(draft) as FieldName[];

export const fieldValueOf = (settings: SettingsOverrides, name: FieldName): FieldValue => {
  const value = name
    .split('.')
    .reduce<unknown>((part, key) => (part as Record<string, unknown> | undefined)?.[key], settings);
  if (FIELDS[name].kind === 'percent') return String(Number((Number(value) * 100).toPrecision(12)));
  return typeof value === 'boolean' ? value : String(value);
};

const settingOf = (name: FieldName, value: FieldValue): unknown => {
  if (typeof value === 'boolean') return value;
  const text = value.trim();
  const number = /^\d*\.?\d+$/.test(text) ? Number(text) : NaN;
  const { kind } = FIELDS[name];
  if (kind === 'percent') return Number((number / 100).toPrecision(12));
  return kind === 'number' ? number : text;
};

const nested = (
  draft: SettingsDraft,
  valueOf: (name: FieldName, value: FieldValue) => unknown,
): SettingsPatch => {
  const result: Record<string, unknown> = {};
  for (const name of namesIn(draft)) {
    const [section = '', key] = name.split('.');
    const value = valueOf(name, draft[name]?.to ?? '');
    result[section] = key === undefined ? value : { ...(result[section] as object), [key]: value };
  }
  return result;
};

/** Only what was edited. A field put back to the settings file's value follows that file again. */
export const patchOf = (draft: SettingsDraft, configured: SettingsOverrides): SettingsPatch =>
  nested(draft, (name, value) => (value === fieldValueOf(configured, name) ? null : settingOf(name, value)));

export const errorsOf = (draft: SettingsDraft): Partial<Record<string, string>> => {
  try {
    parseSettings(nested(draft, settingOf), {});
    return {};
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    return Object.fromEntries(
      error.problems.map(({ field, message }) => [
        field,
        FIELDS[field as FieldName]?.kind === 'percent'
          ? 'Must be a number from 0 to 100.'
          : sentence(message),
      ]),
    );
  }
};

/** The edited fields that someone else has meanwhile set to something different. */
export const conflictsOf = (draft: SettingsDraft, current: SettingsOverrides): FieldName[] =>
  namesIn(draft).filter(
    (name) => ![draft[name]?.from, draft[name]?.to].includes(fieldValueOf(current, name)),
  );
