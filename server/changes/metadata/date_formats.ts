import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { fieldsIn } from './mapping_fields';

/** The format in which each date field is written, for those that do not use the default. */
export type DateFormats = ReadonlyMap<string, string>;

const DEFAULT_FORMAT = /^(?:strict_)?date_optional_time(?:_nanos)?$/;

export const readDateFormats = ({ properties, runtime }: JsonObject): DateFormats => {
  const fields = new Map([...fieldsIn(properties), ...fieldsIn(runtime)]);
  const formats = new Map<string, string>();
  for (const [name, field] of fields) {
    const { format } = typeof field.path === 'string' ? objectOf(fields.get(field.path)) : field;
    // The engine reads all the formats that are listed, and writes the first.
    const [written] = typeof format === 'string' ? format.split('||') : [];
    if (written !== undefined && !DEFAULT_FORMAT.test(written)) formats.set(name, written);
  }
  return formats;
};

/** The fields that some of the indices write in another format than the rest. */
export const mixedFormatsOf = (indices: DateFormats[]): string[] =>
  [...new Set(indices.flatMap((formats) => [...formats.keys()]))].filter(
    (field) => new Set(indices.map((formats) => formats.get(field))).size > 1,
  );
