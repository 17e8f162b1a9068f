import * as v from 'valibot';
import { DAY, parseDuration, SECOND } from '../duration';
import { flag, oneOf, section, text, textThat, wholeNumber } from '../schema';

const isHttpUrl = (value: string): boolean => {
  try {
    const { protocol, username, password, search } = new URL(value);
    return ['http:', 'https:'].includes(protocol) && username + password + search === '';
  } catch {
    return false;
  }
};

const isPeriod = (value: string): boolean => {
  const millis = parseDuration(value) ?? 0;
  return millis >= SECOND && millis <= DAY;
};

/** What an administrator may change at run time. Where records go is not among it. */
const switches = {
  enabled: v.optional(flag, false),
  /** `file` needs the `file` setting. */
  output: v.optional(oneOf(['index', 'file']), 'index'),
  /** Adds the original and the normalised query to each request record. */
  queries: v.optional(flag, false),
  /** How often the per-key records are written. */
  period: v.optional(textThat(isPeriod, 'must be a duration from 1s to 1d'), '1m'),
};

export const requestLogSchema = section({
  ...switches,
  file: v.optional(text(4096)),
  /** Records go to daily indices that start with this name. */
  index: v.optional(
    textThat(
      (value) => /^[a-z0-9][a-z0-9._-]{0,199}$/.test(value),
      'must be an index name of lower-case letters, digits, dots, dashes and underscores',
    ),
    'query-cache-log',
  ),
  /** Another cluster for the index, or another account on this one. */
  cluster: v.optional(
    section({
      url: textThat(isHttpUrl, 'must be an http or https address, without credentials or a query string'),
      username: v.optional(text(1024)),
      password: v.optional(text(1024)),
      apiKey: v.optional(text(4096)),
      /** The path of a PEM file with the certificate authority to trust. */
      ca: v.optional(text(4096)),
    }),
  ),
  /** Records that may wait to be written. More are dropped and counted. */
  queueSize: v.optional(wholeNumber(1, 1_000_000), 10_000),
});

export type RequestLogSettings = v.InferOutput<typeof requestLogSchema>;
