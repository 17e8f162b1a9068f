import { createHmac, randomBytes } from 'crypto';
import type { Clock } from '../../../common/clock';
import type { ClusterAccess, ClusterClient } from '../../cluster/client';
import type { Credentials, Identities } from '../../identity';
import type { Caller } from '../../identity/caller';
import type { RoleDefinitions } from '../../identity/role_definitions';
import { clusterClient } from './cluster_client';
import { homeClusterName } from './home_cluster';
import type { EngineClient, EngineSetup, EngineStart, HostRequest } from './host_types';

/** Authentication providers set these whatever the allow-list says. */
const CREDENTIAL_HEADERS = ['authorization', 'es-client-authentication'];
/** These name a request, and never a person. */
const TRACING_HEADERS = new Set(['x-opaque-id', 'traceparent', 'tracestate']);

/** What the host's own authentication says of a request. */
export interface SignIn extends Pick<Credentials, 'security' | 'space'> {
  /** The host has signed somebody in, so a credential must show among the forwarded headers. */
  signedIn: boolean;
}

/** Who is behind a request, and the accounts that can be used for them. */
export interface HostAccount {
  access: ClusterAccess;
  /** Undefined if the identity is unknown. */
  caller(): Promise<Caller | undefined>;
}

export interface Accounts {
  asServer: ClusterClient;
  of(request: HostRequest, asCurrentUser?: EngineClient): Promise<HostAccount>;
}

interface AccountsOptions {
  engine: EngineStart;
  allowList(): string[] | undefined;
  /** Undefined if the host has not authenticated the request and should have. */
  signInOf(request: HostRequest): SignIn | undefined;
  identities: Identities;
  roleDefinitions?: RoleDefinitions;
  clock: Clock;
  /** Nodes that share entries have the same one. */
  secret?: string;
}

/** Follows the host's list of the request headers that it sends on to the cluster. */
export const watchAllowList = ({ legacy }: EngineSetup): (() => string[] | undefined) => {
  let names: string[] | undefined;
  legacy.config$.subscribe(({ requestHeadersWhitelist }) => {
    const listed = [requestHeadersWhitelist].flat().map((name) => name.trim().toLowerCase());
    names = [...new Set([...CREDENTIAL_HEADERS, ...listed])]
      .filter((name) => !TRACING_HEADERS.has(name))
      .sort();
  });
  return () => names;
};

export const createAccounts = ({
  engine,
  allowList,
  signInOf,
  identities,
  roleDefinitions,
  clock,
  secret,
}: AccountsOptions): Accounts => {
  const asServer = clusterClient('server', () => engine.client.asInternalUser);
  const clusterName = homeClusterName(asServer, clock);
  // Basic credentials hold a password, so their digest is keyed.
  const hmacKey = secret ?? randomBytes(32);

  const of: Accounts['of'] = async (request, asCurrentUser) => {
    const names = allowList();
    const forwarded: Record<string, string> = {};
    for (const name of names ?? []) {
      const value = request.headers[name];
      if (value !== undefined) forwarded[name] = String(value);
    }
    const cluster = await clusterName();
    const id = createHmac('sha256', hmacKey)
      .update(JSON.stringify([cluster, names ? forwarded : request.uuid]))
      .digest('base64url');
    const client = clusterClient(id, () => asCurrentUser ?? engine.client.asScoped(request).asCurrentUser);

    const caller = async (): Promise<Caller | undefined> => {
      const signIn = signInOf(request);
      if (!names || !signIn) return undefined;
      if (signIn.signedIn && Object.keys(forwarded).every((name) => name === 'securitytenant'))
        return undefined;
      const { authorization, ...headers } = forwarded;
      const { security, space } = signIn;
      return identities.resolve({
        client,
        security,
        space,
        headers,
        hasAuthorization: authorization !== undefined,
        roleDefinitions,
      });
    };
    return { access: { cluster, asCaller: client, asServer }, caller };
  };

  return { asServer, of };
};
