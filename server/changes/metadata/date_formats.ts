import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import { fieldsIn } from './mapping_fields';

/** The `format` of each date field that names one. */
export type DateFormats = ReadonlyMap<string, string>;

const DEFAULT_FORMAT = /^(?:strict_)?date_optional_time(?:_nanos)?$/;

export const readDateFormats = ({ properties, runtime }: JsonObject): DateFormats => {
  const fields = new Map([...fieldsIn(properties), ...fieldsIn(runtime)]);
  const formats = new Map<string, string>();
  for (const [name, field] of fields) {
    const { format } = typeof field.path === 'string' ? objectOf(fields.get(field.path)) : field;
    if (typeof format === 'string') formats.set(name, format);
  }
  return formats;
};

/** The engine reads all the formats that are listed, and writes the first. Undefined for the default. */
const writtenIn = (format = ''): string | undefined => {
  const [written = ''] = format.split('||');
  return written === '' || DEFAULT_FORMAT.test(written) ? undefined : written;
};

/** The fields that some of the indices write in another format than the rest. */
export const mixedFormatsOf = (indices: DateFormats[]): string[] =>
  [...new Set(indices.flatMap((formats) => [...formats.keys()]))].filter(
    (field) => new Set(indices.map((formats) => writtenIn(formats.get(field)))).size > 1,
  );
