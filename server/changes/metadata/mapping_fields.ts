import type { Json, JsonObject } from '../../json/json';
import { objectOf } from '../../json/json';

export type MappedField = [path: string, definition: JsonObject];

/** The mapping of one index of the cluster state, or of the reply to `GET <index>`. */
export const mappingOf = ({ mappings }: JsonObject): JsonObject =>
  objectOf(objectOf(mappings)._doc ?? mappings);

/** The objects, fields and multi-fields in `members`, at any depth. */
export const fieldsIn = (members: Json | undefined, prefix = ''): MappedField[] =>
  Object.entries(objectOf(members)).flatMap(([name, member]): MappedField[] => {
    const field = objectOf(member);
    const path = prefix + name;
    return [[path, field], ...fieldsIn(field.properties, `${path}.`), ...fieldsIn(field.fields, `${path}.`)];
  });
