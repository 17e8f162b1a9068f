import type { Client } from '../../scripts/engines/client';
import { startRelay } from '../../scripts/engines/relay';
import {
  changeAccounts,
  createClient,
  credentialsOf,
  elasticsearch,
  openSearch,
  PASSWORD,
  uniqueName,
} from './engines';

/** What a user may not see: documents of other teams, the field `secret`, or the digits in `host`. */
export interface Limits {
  team?: string;
  hidesSecret?: boolean;
  masksHost?: boolean;
}

/** An engine, and users of it whose rights differ. */
export interface SecuredEngine {
  admin: Client;
  /** For the proxy. */
  settings: { upstream: string; probeAuth?: object };
  canMask: boolean;
  /** Gives the headers of a new user. */
  addUser(limits: Limits): Promise<Record<string, string>>;
  stop(): Promise<void>;
}

interface SecuredOpenSearch extends SecuredEngine {
  /** Edits a user's role or, with `null`, removes the user. */
  changeUser(headers: Record<string, string>, limits: Limits | null): Promise<unknown>;
}

const nameIn = ({ authorization = 'Basic ' }) => atob(authorization.split(' ')[1]).split(':')[0];

export const maskOf = (host: string) => host.replace(/\d/g, 'X');

export const securedElasticsearch = async (): Promise<SecuredEngine> => ({
  admin: elasticsearch,
  settings: { upstream: elasticsearch.url, probeAuth: { username: 'monitor', password: PASSWORD } },
  canMask: false,
  async addUser({ team, hidesSecret }) {
    const name = uniqueName('limited');
    const grant = {
      names: ['*'],
      privileges: ['read', 'view_index_metadata'],
      query: team && JSON.stringify({ term: { team } }),
      field_security: hidesSecret ? { grant: ['*'], except: ['secret'] } : undefined,
    };
    await changeAccounts({ users: { [name]: { roles: [name] } }, roles: { [name]: { indices: [grant] } } });
    return credentialsOf(name);
  },
  stop: async () => undefined,
});

const withSecurityPlugin = async (url: string): Promise<SecuredOpenSearch> => {
  const admin = createClient(url, credentialsOf('admin'));
  const api = createClient(`${url}/_plugins/_security/api`, credentialsOf('admin'));
  const roleOf = (cluster: string[], grant: object) => ({
    cluster_permissions: cluster,
    index_permissions: [{ index_patterns: ['*'], ...grant }],
  });
  const readerOf = ({ team, hidesSecret, masksHost }: Limits) =>
    roleOf(['cluster_composite_ops_ro'], {
      allowed_actions: ['read'],
      dls: team && JSON.stringify({ term: { team } }),
      fls: hidesSecret ? ['~secret'] : [],
      masked_fields: masksHost ? ['host::/\\d/::X'] : [],
    });
  const add = async (role: object) => {
    const name = uniqueName('limited');
    await api.request('PUT', `/roles/${name}`, role);
    await api.request('PUT', `/internalusers/${name}`, {
      password: PASSWORD,
      opendistro_security_roles: [name],
    });
    return name;
  };
  // The role that the manual gives.
  const probing = ['indices:monitor/stats', 'indices:admin/aliases/get', 'indices:admin/resolve/index'];
  const username = await add(roleOf(['cluster:monitor/state'], { allowed_actions: probing }));
  return {
    admin,
    settings: { upstream: url, probeAuth: { username, password: PASSWORD } },
    canMask: true,
    addUser: async (limits) => credentialsOf(await add(readerOf(limits))),
    changeUser: (headers, limits) =>
      limits
        ? api.request('PUT', `/roles/${nameIn(headers)}`, readerOf(limits))
        : api.request('DELETE', `/internalusers/${nameIn(headers)}`),
    stop: async () => undefined,
  };
};

const MASK = "String h = _value; for (int d = 0; d < 10; d++) h = h.replace('' + d, 'X'); return h";

/**
 * As the security plugin of OpenSearch 3.6.0 was seen to do once an unmasked user had aggregated on the field:
 * `terms` are masked only at the top level or with `execution_hint: map`, and a composite may find nothing.
 */
const restricted = (aggs: object = {}, limits: Limits, isTop = true) =>
  Object.fromEntries(
    Object.entries(aggs).map(([name, { aggs: inner, meta, ...definition }]) => {
      const [[kind, options]] = Object.entries(definition);
      const isRaw = kind === 'terms' && !isTop && options.execution_hint !== 'map';
      let text = JSON.stringify(options);
      if (limits.hidesSecret) text = text.replaceAll('"secret"', '"absent"');
      const masked = kind === 'composite' ? '"field":"absent"' : `"field":"host","script":"${MASK}"`;
      if (limits.masksHost && !isRaw) text = text.replaceAll('"field":"host"', masked);
      return [name, { [kind]: JSON.parse(text), meta, aggs: inner && restricted(inner, limits, false) }];
    }),
  );

const withStandIn = async (): Promise<SecuredOpenSearch> => {
  const users = new Map<string, Limits | null>();
  const relay = await startRelay(openSearch.url, async (request, forward) => {
    const name = nameIn(request.headers);
    const user = users.get(name);
    const replying = (status: number, text: string) => ({
      status,
      headers: { 'content-type': 'application/json' },
      body: Buffer.from(text),
    });
    if (user === null) return replying(401, 'Unauthorized');
    if (request.url === '/_plugins/_security/authinfo') {
      return replying(200, JSON.stringify({ user_name: name, roles: [name], backend_roles: [] }));
    }
    if (!user || !/\/_m?search\b/.test(request.url)) return forward();
    const restrict = ({ query, aggs, ...body }) => ({
      ...body,
      query: user.team ? { bool: { filter: [query, { term: { team: user.team } }] } } : query,
      aggs: aggs && restricted(aggs, user),
    });
    const lines = String(request.body)
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const body =
      lines.length === 1 ? restrict(lines[0]) : lines.map((line, i) => (i % 2 ? restrict(line) : line));
    const { status, text } = await openSearch.send('POST', request.url, body);
    return replying(status, text);
  });
  return {
    admin: openSearch,
    settings: { upstream: relay.url },
    canMask: true,
    async addUser(limits) {
      const name = uniqueName('limited');
      users.set(name, limits);
      return credentialsOf(name);
    },
    changeUser: async (headers, limits) => users.set(nameIn(headers), limits),
    stop: relay.stop,
  };
};

/** The security plugin is not on Maven Central, so a relay stands in unless an engine that has it is named. */
export const securedOpenSearch = () =>
  process.env.TEST_OPENSEARCH_SECURITY_URL
    ? withSecurityPlugin(process.env.TEST_OPENSEARCH_SECURITY_URL)
    : withStandIn();

export const SECURED_ENGINES: Array<[string, () => Promise<SecuredEngine>]> = [
  ['OpenSearch', securedOpenSearch],
  ['Elasticsearch', securedElasticsearch],
];
