import * as v from 'valibot';
import type { Problem } from '../../common/schema';
import {
  flag,
  InvalidInput,
  oneOf,
  positiveDuration,
  problemAt,
  section,
  text,
  textThat,
  wholeNumber,
} from '../../common/schema';
import { parseSettings } from '../../common/settings';
import { accountSchema, secret } from '../../common/settings/account';

/** The app, its API and the health route lie below this path. */
export const OWN_PATH = '/_query_cache';
export const DEFAULT_PORT = 9500;
export const LOG_LEVELS = ['debug', 'info', 'warn', 'error'] as const;

const urlOf = (address: string): URL | undefined => {
  try {
    return new URL(address);
  } catch {
    return undefined;
  }
};

const isAddress = (address: string): boolean => {
  const url = urlOf(address);
  return url !== undefined && /^https?:$/.test(url.protocol) && url.search === '' && url.hash === '';
};

const address = v.pipe(
  textThat(isAddress, 'must be an address such as http://localhost:9200'),
  v.check(
    (value) => !urlOf(value)?.username && !urlOf(value)?.password,
    "must not hold credentials: each caller's own go to the cluster (see also probeAuth)",
  ),
);

/** One value stands for a list of one. */
const listOf = (member: v.GenericSchema<string>): v.GenericSchema<unknown, string[]> =>
  v.pipe(
    v.unknown(),
    v.transform((value) => (Array.isArray(value) ? value : [value])),
    v.array(member),
  );

const nodes = v.pipe(listOf(address), v.minLength(1, 'must name at least one node'));
const file = text(4096);

const upstreamTls = v.pipe(
  section({
    ca: v.optional(file),
    cert: v.optional(file),
    key: v.optional(file),
    passphrase: v.optional(secret),
    verify: v.optional(flag, true),
  }),
  v.check(
    ({ cert, key }) => (cert === undefined) === (key === undefined),
    'needs both cert and key, or neither',
  ),
);

const timeouts = section({ connect: v.optional(positiveDuration), response: v.optional(positiveDuration) });

const pathPrefix = textThat(
  (value) => /^(\/|(\/[A-Za-z0-9][\w.-]*)+)$/.test(value),
  'must be / or a path such as /eu, whose parts start with a letter or a digit',
);

const cluster = section({
  path: v.optional(pathPrefix, '/'),
  nodes,
  keyPrefix: v.optional(textThat((value) => /^\S{1,200}$/.test(value), 'must be a name without spaces')),
  tls: v.optional(upstreamTls),
  timeouts: v.optional(timeouts),
  probeAuth: v.optional(accountSchema),
  rolesAuth: v.optional(accountSchema),
});

const headerName = textThat(
  (value) => /^[\w-]+$/.test(value) && value.toLowerCase() !== 'authorization',
  'must be the name of a header other than Authorization',
);

const hostName = textThat((value) => /^[\w.-]+$/.test(value), 'must be a host name, without scheme or port');

const ownEntries = {
  host: v.optional(text(255), '127.0.0.1'),
  port: v.optional(wholeNumber(0, 65535), DEFAULT_PORT),
  tls: v.optional(section({ cert: file, key: file, passphrase: v.optional(secret) })),
  allowedHosts: v.optional(listOf(hostName), []),
  upstream: v.optional(nodes),
  clusters: v.optional(v.array(cluster, 'must be a list of clusters'), []),
  upstreamTls: v.optional(upstreamTls),
  timeouts: v.optional(timeouts),
  probeAuth: v.optional(accountSchema),
  rolesAuth: v.optional(accountSchema),
  harmlessHeaders: v.optional(listOf(headerName), []),
  admin: v.optional(
    section({
      cluster: v.optional(pathPrefix),
      roles: v.optional(listOf(text(1024)), []),
      readerRoles: v.optional(listOf(text(1024)), []),
    }),
    {},
  ),
  dataDir: v.optional(file),
  pidFile: v.optional(file),
  log: v.optional(section({ file: v.optional(file), level: v.optional(oneOf(LOG_LEVELS), 'info') }), {}),
};

type ParsedProxySettings = ReturnType<typeof parseSettings<typeof ownEntries>>;

export interface ProxyClusterSettings extends Omit<v.InferOutput<typeof cluster>, 'timeouts'> {
  keyPrefix: string;
  timeouts: { connect: string; response: string };
}

/** `clusters` holds every cluster, `upstream` included, with the top-level defaults filled in. */
export interface ProxySettings extends Omit<
  ParsedProxySettings,
  'clusters' | 'upstream' | 'upstreamTls' | 'timeouts' | 'probeAuth' | 'rolesAuth'
> {
  clusters: ProxyClusterSettings[];
  /** The settings file that they came from. */
  file?: string;
}

export const keyPrefixOf = ({ nodes, path }: Pick<ProxyClusterSettings, 'nodes' | 'path'>): string =>
  `${[...nodes].sort().join()}#${path}`;

function* faultsOf({ clusters, admin }: ProxySettings): Generator<Problem> {
  if (clusters.length === 0) yield problemAt(['upstream'], 'is required: give the address of the cluster');
  for (const [position, each] of clusters.entries()) {
    for (const key of ['path', 'keyPrefix'] as const) {
      if (clusters.some((other, at) => at > position && other[key] === each[key]))
        yield problemAt(['clusters', position, key], 'is also used by another cluster');
    }
  }
  if (admin.cluster !== undefined && !clusters.some(({ path }) => path === admin.cluster))
    yield problemAt(['admin', 'cluster'], 'must be the path of one of the clusters');
}

/** Checks the settings and fills in defaults. Throws `InvalidInput`. */
export const parseProxySettings = (input: unknown): ProxySettings => {
  const { upstream, clusters, upstreamTls, timeouts, probeAuth, rolesAuth, ...rest } = parseSettings(
    input,
    ownEntries,
  );
  const listed: ParsedProxySettings['clusters'] = upstream
    ? [...clusters, { path: '/', nodes: upstream }]
    : clusters;
  const settings: ProxySettings = {
    ...rest,
    clusters: listed.map((each) => ({
      tls: upstreamTls,
      probeAuth,
      rolesAuth,
      ...each,
      keyPrefix: each.keyPrefix ?? keyPrefixOf(each),
      timeouts: { connect: '5s', response: '5m', ...timeouts, ...each.timeouts },
    })),
  };
  const problems = [...faultsOf(settings)];
  if (problems.length > 0) throw new InvalidInput(problems);
  return settings;
};
