import { deflateRawSync, inflateRawSync } from 'zlib';
import { listOf } from '../../cluster/request';
import { digest } from '../../json/digest';
import type { JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';
import type { FieldReach } from '../../query/field_reach';
import { ANY_FIELD, fieldsInRuntimeField } from '../../query/field_reach';
import type { MappedField } from './mapping_fields';
import { fieldsIn } from './mapping_fields';
import { sortedJson } from './sorted_json';

/** One index's mapping, small enough to keep for hundreds of indices. */
export interface FieldTable {
  /** Of all in the mapping that a search can read. */
  digest: string;
  /** Of what is not about one field. */
  rootDigest: string;
  /** Of the names that passthrough objects make ambiguous, so that a new field can take one over. */
  shadowDigest: string;
  /** Deflated. Each line has a field's name, the fields that it reads, and its definition. Absent if too large. */
  lines?: Uint8Array;
}

/** Room for about 10,000 fields. */
export const MAX_TABLE_BYTES = 64 * 1024;

/** They decide how later documents are mapped, or are notes. */
const UNREAD_AT_ROOT = /^(?:_meta|dynamic_templates|dynamic_date_formats|date_detection|numeric_detection)$/;

/** Without tabs or line breaks. A name that starts with another still does. */
const escaped = (name: string): string => JSON.stringify(name).slice(1, -1);

const lineOf = (name: string, reads: string[], definition: JsonObject): string =>
  `\n${escaped(name)}\t${JSON.stringify(reads)}\t${sortedJson(definition)}`;

/** A plain object has no line, since it appears with the first field in it and says nothing about the others. */
const linesOf = ([path, { properties: _properties, fields: _fields, ...own }]: MappedField): string[] => {
  if ((own.type ?? 'object') === 'object' && Object.keys(own).every((key) => key === 'type')) return [];
  return [
    lineOf(path, typeof own.path === 'string' ? [own.path] : [], own),
    // A phrase query on `match_only_text` reads the source of the fields that are copied to it.
    ...listOf(own.copy_to).map((target) => lineOf(String(target), [], { from: path })),
  ];
};

export const readFieldTable = ({ properties, runtime, derived, ...root }: JsonObject): FieldTable => {
  const fields = fieldsIn(properties);
  // A field in a passthrough object also answers to its name within that object.
  const shortNames = fields
    .filter(([, { type }]) => type === 'passthrough')
    .flatMap(([path, object]) =>
      fieldsIn(object.properties).map(([name]) => ({ name, path: `${path}.${name}` })),
    );
  const uses = new Map(fields.map(([path]) => [path, 1]));
  for (const { name } of shortNames) uses.set(name, (uses.get(name) ?? 0) + 1);
  const ambiguous = shortNames.filter(({ name }) => uses.get(name) !== 1);

  const lines = [
    ...fields.flatMap(linesOf),
    ...shortNames.map(({ name, path }) => lineOf(name, [path], {})),
    ...Object.entries(objectOf(runtime)).map(([name, field]) =>
      lineOf(name, fieldsInRuntimeField(objectOf(field)), { runtime: field }),
    ),
    ...Object.entries(objectOf(derived)).map(([name, field]) =>
      lineOf(name, [ANY_FIELD], { derived: field }),
    ),
  ];
  const text = `${lines.sort().join('')}\n`;
  const rootDigest = digest(
    sortedJson([
      Object.fromEntries(Object.entries(root).filter(([key]) => !UNREAD_AT_ROOT.test(key))),
      // A flattened field with this option answers to any name.
      fields.filter(([, { passthrough }]) => passthrough !== undefined),
    ]),
  );
  const deflated = deflateRawSync(text);
  return {
    digest: digest(rootDigest + text),
    rootDigest,
    shadowDigest: digest(JSON.stringify(ambiguous.map(({ name, path }) => [path, uses.get(name)]).sort())),
    // The copy lets go of zlib's larger buffer.
    lines: deflated.length <= MAX_TABLE_BYTES ? new Uint8Array(deflated) : undefined,
  };
};

/** The lines that begin with `start`. Being sorted, they are neighbours. */
const linesAt = (text: string, start: string): string[] => {
  const lines: string[] = [];
  const marker = `\n${start}`;
  for (let at = text.indexOf(marker); at >= 0 && text.startsWith(marker, at);) {
    const end = text.indexOf('\n', at + 1);
    lines.push(text.slice(at + 1, end));
    at = end;
  }
  return lines;
};

const withParents = (name: string): string[] =>
  name.split('.').map((_part, i, parts) => parts.slice(0, i + 1).join('.'));

/** A digest of the definitions of the fields that are reached, of those above and below them, and of what those read. */
export const digestReached = (table: FieldTable, { fields, runtime }: FieldReach): string => {
  if (!table.lines || fields.includes(ANY_FIELD)) return table.digest;
  const text = inflateRawSync(table.lines).toString();
  const found = new Set<string>();
  // Names are added while it is walked.
  const names = new Set(fields);
  for (const name of names) {
    if (name === ANY_FIELD) return table.digest;
    const above = withParents(name);
    const starts = [...above.map((each) => `${escaped(each)}\t`), `${escaped(name)}.`];
    for (const line of starts.flatMap((start) => linesAt(text, start))) {
      found.add(line);
      for (const read of JSON.parse(String(line.split('\t')[1])) as string[]) names.add(read);
    }
    for (const [own, reads] of runtime) {
      if (above.includes(own) || own.startsWith(`${name}.`)) reads.forEach((read) => names.add(read));
    }
  }
  return digest([table.rootDigest, ...[...found].sort()].join('\n'));
};
