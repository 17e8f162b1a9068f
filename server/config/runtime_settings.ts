import { getHeapStatistics } from 'v8';
import * as v from 'valibot';
import type { RuntimeSettings, SettingsOverrides } from '../../common/api';
import type { Problem } from '../../common/schema';
import { InvalidInput, parseWith, problemAt, section } from '../../common/schema';
import type { Settings } from '../../common/settings';
import { settingsEntries } from '../../common/settings';
import { parseSize } from '../../common/size';
import { isObject } from '../json/json';

type Mapping = Record<string, unknown>;

const { caching, memory, admission, slices, viewerControl, requestLog } = settingsEntries;
const sections = section({ caching, memory, admission, slices, viewerControl, requestLog });

export const runtimePart = (settings: Settings): RuntimeSettings => {
  const { enabled, output, queries, period } = settings.requestLog;
  return {
    caching: settings.caching,
    memory: { size: settings.memory.size },
    admission: settings.admission,
    slices: { verify: settings.slices.verify },
    viewerControl: settings.viewerControl,
    requestLog: { enabled, output, queries, period },
  };
};

const has = (mapping: object, key: string): boolean => Object.prototype.hasOwnProperty.call(mapping, key);

/** The keys of `given` that are not among `allowed`, at any depth. */
const foreignKeys = (
  given: unknown,
  allowed: unknown,
  configured: unknown,
  path: string[] = [],
): Problem[] => {
  if (!isObject(given)) return [];
  if (!isObject(allowed)) return [problemAt(path, 'must be a single value')];
  return Object.entries(given).flatMap(([key, value]) => {
    const fixed = isObject(configured) ? configured : {};
    if (has(allowed, key)) return foreignKeys(value, allowed[key], fixed[key], [...path, key]);
    const known = Object.keys(allowed).join(', ');
    const message = has(fixed, key)
      ? 'can be set only in the settings file'
      : `is not a setting that can change at run time (those are: ${known})`;
    return [problemAt([...path, key], message)];
  });
};

/** RFC 7386, except that a section left empty goes too. */
const mergePatch = (target: unknown, patch: unknown): unknown => {
  if (!isObject(patch)) return patch;
  const merged = new Map<string, unknown>(Object.entries(isObject(target) ? target : {}));
  for (const [key, value] of Object.entries(patch)) {
    const member = value === undefined ? merged.get(key) : mergePatch(merged.get(key), value);
    if (member === null || member === undefined || (isObject(member) && Object.keys(member).length === 0)) {
      merged.delete(key);
    } else {
      merged.set(key, member);
    }
  }
  return Object.fromEntries(merged);
};

const bytesOf = (size: string): number => parseSize(size, getHeapStatistics().heap_size_limit) ?? 0;

/** Whoever can write the saved state must not be able to make the host run out of memory. */
const MAX_RUNTIME_SIZE = '50%';

export const fitsAtRunTime = (size: string, configured: Settings): boolean =>
  bytesOf(size) <= Math.max(bytesOf(MAX_RUNTIME_SIZE), bytesOf(configured.memory.size));

/** `overrides` changed by `patch`. Throws `InvalidInput` unless the result holds only valid run-time settings. */
export const patchOverrides = (
  overrides: SettingsOverrides,
  patch: unknown,
  configured: Settings,
): SettingsOverrides => {
  parseWith(v.custom(isObject, 'The settings must be a set of keys and values'), patch);
  const problems = foreignKeys(patch, runtimePart(configured), configured);
  if (problems.length > 0) throw new InvalidInput(problems);
  const patched = mergePatch(overrides, patch) as SettingsOverrides;
  parseWith(sections, mergePatch(runtimePart(configured), patched));
  return patched;
};

/** What is valid in form but cannot work on this node. Saved state may hold it, since nodes can differ. */
export const unworkable = (patch: SettingsOverrides, configured: Settings): Problem[] => {
  const problems: Problem[] = [];
  const size = patch.memory?.size;
  if (size && !fitsAtRunTime(size, configured)) {
    const message = `must be at most ${MAX_RUNTIME_SIZE} of the heap; a larger size can be set in the settings file`;
    problems.push(problemAt(['memory', 'size'], message));
  }
  if (patch.requestLog?.output === 'file' && configured.requestLog.file === undefined) {
    problems.push(
      problemAt(['requestLog', 'output'], 'can be file only if the settings file has requestLog.file'),
    );
  }
  return problems;
};

export const withOverrides = (configured: Settings, overrides: SettingsOverrides): Settings => {
  const changed = Object.entries(overrides).map(([key, value]) => {
    const base = (configured as Mapping)[key];
    return [key, isObject(base) && isObject(value) ? { ...base, ...value } : value];
  });
  const settings: Settings = { ...configured, ...Object.fromEntries(changed) };
  if (fitsAtRunTime(settings.memory.size, configured)) return settings;
  return { ...settings, memory: { ...settings.memory, size: MAX_RUNTIME_SIZE } };
};
