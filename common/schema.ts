import * as v from 'valibot';
import { parseDuration } from './duration';
import { parseSize } from './size';

/** One fault in a rule or a setting. */
export interface Problem {
  path: Array<string | number>;
  /** The path as people write it, such as `rules[2].match.index`. */
  field: string;
  message: string;
}

export class InvalidInput extends Error {
  constructor(readonly problems: Problem[]) {
    super(problems.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join('; '));
    this.name = 'InvalidInput';
  }
}

export const problemAt = (path: Problem['path'], message: string): Problem => ({
  path,
  field: path.map((step, i) => (typeof step === 'number' ? `[${step}]` : i > 0 ? `.${step}` : step)).join(''),
  message,
});

/** Checks `input`, fills in defaults, and throws `InvalidInput` naming each field at fault below `root`. */
export const parseWith = <S extends v.GenericSchema>(
  schema: S,
  input: unknown,
  root: Problem['path'] = [],
): v.InferOutput<S> => {
  const result = v.safeParse(schema, input, { abortPipeEarly: true });
  if (result.success) return result.output;
  throw new InvalidInput(
    result.issues.map((issue) =>
      problemAt([...root, ...(issue.path ?? []).map(({ key }) => key as string | number)], issue.message),
    ),
  );
};

const isMapping = (input: unknown): boolean =>
  typeof input === 'object' && input !== null && !Array.isArray(input);

/** An object that refuses keys it does not know, so that a misspelling is never silently ignored. */
export const section = <E extends v.ObjectEntries>(
  entries: E,
): v.GenericSchema<
  v.InferInput<v.StrictObjectSchema<E, undefined>>,
  v.InferOutput<v.StrictObjectSchema<E, undefined>>
> =>
  v.pipe(
    v.custom<v.InferInput<v.StrictObjectSchema<E, undefined>>>(isMapping, 'must be a set of keys and values'),
    v.strictObject(entries, (issue) =>
      issue.expected === 'never'
        ? `is not a known key (known: ${Object.keys(entries).join(', ')})`
        : 'is required',
    ),
  );

/** Text that `accepts` approves of. The message never repeats the value, which may be a secret. */
export const textThat = (accepts: (text: string) => boolean, message: string): v.GenericSchema<string> =>
  v.pipe(v.string(message), v.check(accepts, message));

export const text = (maxLength: number): v.GenericSchema<string> =>
  textThat(
    (value) => value !== '' && value.length <= maxLength,
    `must be text of 1 to ${maxLength} characters`,
  );

export const oneOf = <const T extends readonly string[]>(choices: T): v.GenericSchema<T[number]> =>
  v.picklist(choices, `must be one of: ${choices.join(', ')}`);

export const flag: v.GenericSchema<boolean> = v.boolean('must be true or false');

export const wholeNumber = (min: number, max: number): v.GenericSchema<number> =>
  v.custom<number>(
    (value) => Number.isInteger(value) && Number(value) >= min && Number(value) <= max,
    `must be a whole number from ${min} to ${max}`,
  );

export const duration = textThat(
  (value) => parseDuration(value) !== undefined,
  'must be a duration such as 30s, 5m, 2h or 7d',
);

export const positiveDuration = textThat(
  (value) => (parseDuration(value) ?? 0) > 0,
  'must be a duration above zero, such as 30s, 5m, 2h or 7d',
);

export const size = textThat(
  (value) => (parseSize(value, 2 ** 30) ?? 0) > 0,
  'must be a size above zero, such as 256mb or 10%',
);
