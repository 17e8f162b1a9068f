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
  /** On OpenSearch, the action group that the role grants in place of `read`. */
  actionGroup?: string;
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
  /** Gives the headers of a new user with the same role. */
  addColleague(headers: Record<string, string>): Promise<Record<string, string>>;
  putActionGroup(name: string, actions: string[]): Promise<unknown>;
  /** An account that may read roles. */
  rolesAuth: { username: string; password: string };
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

const roleOf = (cluster: string[], grant: object) => ({
  cluster_permissions: cluster,
  index_permissions: [{ index_patterns: ['*'], ...grant }],
});

const readerOf = ({ team, hidesSecret, masksHost, actionGroup = 'read' }: Limits) =>
  roleOf(['cluster_composite_ops_ro'], {
    allowed_actions: [actionGroup],
    dls: team && JSON.stringify({ term: { team } }),
    fls: hidesSecret ? ['~secret'] : [],
    masked_fields: masksHost ? ['host::/\\d/::X'] : [],
  });

/** The engine's `opensearch.yml` must give it the grant in docs/security.md. */
const ROLE_READER = 'query_cache_roles';

const withSecurityPlugin = async (url: string): Promise<SecuredOpenSearch> => {
  const admin = createClient(url, credentialsOf('admin'));
  const api = createClient(`${url}/_plugins/_security/api`, credentialsOf('admin'));
  const addWithRole = async (role: string, name = uniqueName('limited')) => {
    await api.request('PUT', `/internalusers/${name}`, {
      password: PASSWORD,
      opendistro_security_roles: [role],
    });
    return name;
  };
  const add = async (role: object) => {
    const name = uniqueName('limited');
    await api.request('PUT', `/roles/${name}`, role);
    return addWithRole(name, name);
  };
  await api.request('PUT', `/roles/${ROLE_READER}`, { cluster_permissions: [] });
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
    addColleague: async (headers) => credentialsOf(await addWithRole(nameIn(headers))),
    putActionGroup: (name, actions) =>
      api.request('PUT', `/actiongroups/${name}`, { allowed_actions: actions }),
    rolesAuth: { username: await addWithRole(ROLE_READER), password: PASSWORD },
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
  const roles = new Map<string, Limits>();
  /** Each user's role, or `null` once they are removed. */
  const users = new Map<string, string | null>();
  const groups = {
    read: { allowed_actions: ['indices:data/read*'] },
    cluster_composite_ops_ro: { allowed_actions: ['indices:data/read/msearch'] },
  };
  const mayRead = (group: string) => group === 'read' || groups[group]?.allowed_actions.some(mayRead);
  const forRoleReader = {
    roles: () => Object.fromEntries([...roles].map(([name, limits]) => [name, readerOf(limits)])),
    actiongroups: () => groups,
  };
  const add = (role?: string) => {
    const name = uniqueName('limited');
    users.set(name, role ?? name);
    return name;
  };
  const relay = await startRelay(openSearch.url, async (request, forward) => {
    const name = nameIn(request.headers);
    const role = users.get(name);
    const user = roles.get(role);
    const replying = (status: number, text: string) => ({
      status,
      headers: { 'content-type': 'application/json' },
      body: Buffer.from(text),
    });
    const json = (body: object) => replying(200, JSON.stringify(body));
    if (role === null || (name && request.headers.authorization !== credentialsOf(name).authorization))
      return replying(401, 'Unauthorized');
    const [, route] = /^\/_plugins\/_security\/(?:api\/)?(\w+)$/.exec(request.url) ?? [];
    if (route === 'authinfo') {
      const tenant = request.headers.securitytenant ?? null;
      return json({
        user_name: name,
        roles: [role ?? name],
        backend_roles: [],
        user_requested_tenant: tenant,
      });
    }
    if (route === 'dashboardsinfo') return json({ user_name: name, not_fail_on_forbidden_enabled: false });
    if (route in forRoleReader)
      return name === ROLE_READER ? json(forRoleReader[route]()) : replying(403, '{}');
    if (!user || !/\/_m?search\b/.test(request.url)) return forward();
    if (!mayRead(user.actionGroup ?? 'read')) return replying(403, '{}');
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
      const name = add();
      roles.set(name, limits);
      return credentialsOf(name);
    },
    changeUser: async (headers, limits) =>
      limits ? roles.set(nameIn(headers), limits) : users.set(nameIn(headers), null),
    addColleague: async (headers) => credentialsOf(add(nameIn(headers))),
    putActionGroup: async (name, actions) => (groups[name] = { allowed_actions: actions }),
    rolesAuth: { username: ROLE_READER, password: PASSWORD },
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
