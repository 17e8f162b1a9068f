import { createRequire } from 'module';
import * as v from 'valibot';
import { flag, InvalidInput, text } from '../../../common/schema';
import type { Settings } from '../../../common/settings';
import { parseSettings } from '../../../common/settings';
import type { AccountSettings } from '../../../common/settings/account';
import { accountSchema } from '../../../common/settings/account';

const roles = v.array(text(255), 'must be a list of role names');

const kibanaEntries = { enabled: v.optional(flag, true) };

/** OSD has no feature privileges, so roles in its settings say who may use the app. */
const osdEntries = {
  ...kibanaEntries,
  adminRoles: v.optional(roles, ['all_access']),
  readerRoles: v.optional(roles, []),
  rolesAuth: v.optional(accountSchema),
};

export type OsdSettings = Settings & {
  adminRoles: string[];
  readerRoles: string[];
  rolesAuth?: AccountSettings;
};

export const parseKibanaSettings = (input: unknown): Settings => parseSettings(input, kibanaEntries);
export const parseOsdSettings = (input: unknown): OsdSettings => parseSettings(input, osdEntries);

interface SchemaLibrary {
  object(keys: object, options: { unknowns: 'allow'; validate(value: unknown): string | undefined }): unknown;
  boolean(options: { defaultValue: boolean }): unknown;
}

const faultsOf = (parse: (input: unknown) => unknown, input: unknown): string | undefined => {
  try {
    parse(input);
    return undefined;
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    return error.problems.map(({ field, message }) => `query_cache.${field} ${message}`).join('; ');
  }
};

/** A host accepts only a schema from its own library, so ours runs inside one of those. */
export const configSchema = (load: (name: string) => unknown = createRequire(__filename)): unknown => {
  const wrap = (library: string, parse: (input: unknown) => unknown): unknown => {
    const { schema } = load(library) as { schema: SchemaLibrary };
    return schema.object(
      { enabled: schema.boolean({ defaultValue: true }) },
      { unknowns: 'allow', validate: (input) => faultsOf(parse, input) },
    );
  };
  try {
    return wrap('@kbn/config-schema', parseKibanaSettings);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw error;
    return wrap('@osd/config-schema', parseOsdSettings);
  }
};
