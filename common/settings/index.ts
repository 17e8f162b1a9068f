import * as v from 'valibot';
import type { Rule } from '../rules';
import { parseRules } from '../rules';
import { flag, InvalidInput, oneOf, parseWith, positiveDuration, problemAt, section } from '../schema';
import { requestLogSchema } from './request_log';
import { admissionSchema, memcachedSchema, memorySchema } from './store';

export type { RequestLogSettings } from './request_log';
export type { AdmissionSettings, MemcachedSettings, MemorySettings } from './store';

const share = v.custom<number>(
  (value) => typeof value === 'number' && value >= 0 && value <= 1,
  'must be a share from 0 to 1, such as 0.01',
);

/** The settings that every front end has. Each adds its own keys to these. */
export const settingsEntries = {
  /** The switch that sends every search straight to the cluster. */
  caching: v.optional(flag, true),
  memory: v.optional(memorySchema, {}),
  admission: v.optional(admissionSchema, {}),
  memcached: v.optional(memcachedSchema),
  sharing: v.optional(oneOf(['user', 'permissions']), 'permissions'),
  /** The longest that anything is reused for a caller whose rights cannot be read. */
  unreadableRightsTtl: v.optional(positiveDuration, '5m'),
  slices: v.optional(section({ verify: v.optional(share, 0.01) }), {}),
  viewerControl: v.optional(flag, true),
  requestLog: v.optional(requestLogSchema, {}),
  rules: v.optional(v.unknown()),
};

type Parsed<E extends v.ObjectEntries> = v.InferOutput<v.StrictObjectSchema<E, undefined>>;

export type Settings = Omit<Parsed<typeof settingsEntries>, 'rules'> & { rules?: Rule[] };

/** Checks the common settings and a front end's `own`, fills in defaults, and throws `InvalidInput`. */
export const parseSettings = <E extends v.ObjectEntries>(input: unknown, own: E): Settings & Parsed<E> => {
  const parsed = parseWith(section({ ...settingsEntries, ...own }), input ?? {}) as Parsed<
    typeof settingsEntries
  >;
  if (parsed.requestLog.output === 'file' && parsed.requestLog.file === undefined) {
    throw new InvalidInput([problemAt(['requestLog', 'file'], 'is required by output: file')]);
  }
  const rules = parsed.rules === undefined ? {} : { rules: parseRules(parsed.rules) };
  return { ...parsed, ...rules } as Settings & Parsed<E>;
};
