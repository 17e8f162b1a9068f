import * as v from 'valibot';
import { parseDuration } from '../duration';
import {
  duration,
  flag,
  oneOf,
  positiveDuration,
  section,
  size,
  text,
  textThat,
  wholeNumber,
} from '../schema';

export const memorySchema = section({
  size: v.optional(size, '10%'),
  maxEntries: v.optional(wholeNumber(1, 10_000_000), 100_000),
  maxEntrySize: v.optional(size, '16mb'),
  /** For the requests and answers of searches in progress, apart from `size`. */
  inFlight: v.optional(size, '10%'),
  expireAfterWrite: v.optional(positiveDuration, '7d'),
  /** Unset, each kind of entry has its own. The key stays, so that a change at run time is told where it belongs. */
  expireAfterAccess: v.optional(positiveDuration, () => undefined),
});

export const admissionSchema = section({
  policy: v.optional(oneOf(['weighted', 'threshold']), 'weighted'),
  history: v.optional(wholeNumber(1, 100_000), 1000),
  costlyUses: v.optional(wholeNumber(1, 1000), 2),
  cheapUses: v.optional(wholeNumber(1, 1000), 5),
  costlyFrom: v.optional(duration, '100ms'),
  minCost: v.optional(duration, '0ms'),
});

const MEMCACHED_PORT = 11211;

/** Reads `host`, `host:port` or `[IPv6]:port`. Undefined if the text is none of them. */
export const parseServerAddress = (address: string): { host: string; port: number } | undefined => {
  const found = /^(?:([\w.-]{1,253})|\[([\da-f:.]{2,45})\])(?::(\d{1,5}))?$/.exec(address.toLowerCase());
  const host = found?.[1] ?? found?.[2];
  const port = Number(found?.[3] ?? MEMCACHED_PORT);
  return host !== undefined && port >= 1 && port <= 65535 ? { host, port } : undefined;
};

const servers = v.pipe(
  v.array(
    textThat(
      (value) => parseServerAddress(value) !== undefined,
      'must be a host and port, such as 127.0.0.1:11211',
    ),
    'must be a list such as ["127.0.0.1:11211"]',
  ),
  v.check((list) => list.length >= 1 && list.length <= 64, 'must name 1 to 64 servers'),
  v.check(
    (list) =>
      new Set(list.map((each) => JSON.stringify(parseServerAddress(each) ?? each))).size === list.length,
    'names a server twice',
  ),
);

const path = text(4096);

const tlsFiles = v.pipe(
  section({
    certificateAuthority: v.optional(path),
    certificate: v.optional(path),
    key: v.optional(path),
    serverName: v.optional(text(253)),
  }),
  v.check(
    ({ certificate, key }) => (certificate === undefined) === (key === undefined),
    'needs both certificate and key, or neither',
  ),
);

const timeout = textThat((value) => {
  const millis = parseDuration(value) ?? 0;
  return millis >= 10 && millis <= 10_000;
}, 'must be a duration from 10ms to 10s');

export const memcachedSchema = section({
  servers,
  secret: textThat((value) => value.length >= 32, 'must be text of 32 characters or more'),
  timeout: v.optional(timeout, '250ms'),
  compression: v.optional(flag, true),
  tls: v.optional(
    v.lazy((input) => (typeof input === 'object' ? tlsFiles : flag)),
    false,
  ),
});

export type MemorySettings = v.InferOutput<typeof memorySchema>;
export type AdmissionSettings = v.InferOutput<typeof admissionSchema>;
export type MemcachedSettings = v.InferOutput<typeof memcachedSchema>;
