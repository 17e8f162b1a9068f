import { createHmac, randomBytes } from 'crypto';
import { BoundedMap } from '../../common/bounded_map';
import type { Clock } from '../../common/clock';
import { SECOND } from '../../common/duration';
import type { Settings } from '../../common/settings';
import { withTimeout, withTimeoutError } from '../../common/timers';
import type { ClusterClient } from '../cluster/client';
import { CoalescedReads } from '../cluster/coalesced_reads';
import type { Json } from '../json/json';
import { stringifyJson } from '../json/json';
import type { Caller } from './caller';
import type { Principal } from './principal';
import { lookUpPrincipal } from './principal';
import type { RoleDefinitions } from './role_definitions';

/** The engine may itself take 5 s to notice an edit, and a revocation has to take effect within 10 s. */
const TRUSTED_FOR_MS = 4 * SECOND;
/** A search waits this long for the lookup, and then goes to the cluster uncached. */
const LOOKUP_WAIT_MS = 2 * SECOND;
const GIVE_UP_MS = 10 * SECOND;
const MAX_CREDENTIALS = 10_000;
const MAX_PLACES = 16;

/** What a front end knows about a request before it asks the cluster. */
export interface Credentials {
  /** Calls the cluster as the caller. Its `id` covers the cluster and every header that is forwarded. */
  client: ClusterClient;
  /** Which security the cluster has, where the front end knows. Otherwise the cluster is asked. */
  security: 'off' | 'elasticsearch' | 'opensearch' | 'unknown';
  /** The forwarded headers, `authorization` aside, that are not known to be harmless. Always part of the scope. */
  headers: Record<string, string>;
  /** Whether an `authorization` header is forwarded. The cluster is then asked even if security seems off. */
  hasAuthorization?: boolean;
  space?: string;
  /** Present if the cluster has a `rolesAuth`. */
  roleDefinitions?: RoleDefinitions;
}

export interface Identities {
  /**
   * Asks the cluster who the credentials belong to and what they may read, and remembers that for a few
   * seconds. Undefined if the cluster refuses them or cannot say. Never rejects.
   */
  resolve(credentials: Credentials): Promise<Caller | undefined>;
}

interface Lookup {
  startedAt: number;
  pending?: Promise<void>;
  principal?: Principal;
  /** By space and headers. */
  callers: BoundedMap<string, Caller>;
}

export interface IdentitiesOptions {
  clock: Clock;
  sharing: Settings['sharing'];
  /** Keys the digests, which may cover a password. Nodes that share entries need the same one. */
  secret?: string;
}

export const createIdentities = ({ clock, sharing, secret }: IdentitiesOptions): Identities => {
  const hmacKey = secret ?? randomBytes(32);
  const keyed = (parts: Json[]): string =>
    createHmac('sha256', hmacKey).update(stringifyJson(parts)).digest('base64url');
  const lookups = new BoundedMap<string, Lookup>(MAX_CREDENTIALS);
  const rereads = new CoalescedReads<Principal | undefined>();

  /** Undefined if the cluster refuses the credentials. Rejects if it does not say. */
  const read = (
    { client, security, roleDefinitions }: Credentials,
    likely: Principal['security'] | undefined,
    age: 'recent' | 'afresh',
  ): Promise<Principal | undefined> => {
    const known = security === 'elasticsearch' || security === 'opensearch' ? security : undefined;
    const controller = new AbortController();
    const outcome = lookUpPrincipal(
      client,
      known ?? likely,
      () => roleDefinitions?.[age](),
      controller.signal,
    );
    // Also when it ends in time: of two requests sent together, one may have failed while the other hangs.
    return withTimeoutError(clock, GIVE_UP_MS, () => outcome).finally(() => controller.abort());
  };

  const newLookup = (): Lookup => ({ startedAt: clock.monotonic(), callers: new BoundedMap(MAX_PLACES) });

  const begin = (credentials: Credentials, previous: Principal | undefined): Lookup => {
    // A caller without credentials on an open cluster has no rights to lose while the cluster is down.
    const open = previous?.security === 'none' && isAnonymous(credentials) ? previous : undefined;
    const likely = previous?.security === 'none' ? open?.security : previous?.security;
    const lookup = newLookup();
    lookup.pending = read(credentials, likely, 'recent')
      .catch(() => open)
      .then((principal) => {
        lookup.principal = principal;
        lookup.pending = undefined;
      });
    lookups.set(credentials.client.id, lookup);
    return lookup;
  };

  /** Searches that arrive meanwhile do not wait for it: what is remembered is replaced only at its end. */
  const reread = (credentials: Credentials, { security }: Principal): Promise<Principal | undefined> =>
    rereads.join(credentials.client.id, async () => {
      const lookup = newLookup();
      lookup.principal = await read(credentials, security, 'afresh');
      const { id } = credentials.client;
      if (lookup.startedAt >= (lookups.get(id)?.startedAt ?? -Infinity)) lookups.set(id, lookup);
      return lookup.principal;
    });

  const callerOf = (principal: Principal, credentials: Credentials, place: string): Caller => {
    const { security, user, roles, facts, needsCredentials, rights } = principal;
    const rightsId = rights?.provable === undefined ? undefined : keyed(['rights', rights.provable, place]);
    const isOpen = security === 'none' && isAnonymous(credentials);
    return {
      scope: keyed([security, facts, needsCredentials ? credentials.client.id : null, place]),
      sharedScope: sharing === 'permissions' ? rightsId : undefined,
      rightsId,
      rightsKnown: rights?.isComplete ?? isOpen,
      mayBeMasked: rights?.mayMask ?? (security !== 'elasticsearch' && !isOpen),
      security: isOpen ? 'none' : security === 'elasticsearch' ? security : 'other',
      user,
      roles,
      space: credentials.space,
    };
  };

  return {
    async resolve(credentials) {
      const { client, security, space, hasAuthorization } = credentials;
      const headers = Object.entries(credentials.headers).sort(([a], [b]) => (a < b ? -1 : 1));
      if (security === 'off' && !hasAuthorization) {
        return {
          scope: keyed(['off', headers]),
          rightsKnown: headers.length === 0,
          mayBeMasked: false,
          security: headers.length === 0 ? 'none' : 'other',
          roles: [],
          space,
        };
      }

      const arrivedAt = clock.monotonic();
      let lookup = lookups.get(client.id);
      if (!lookup || (!lookup.pending && arrivedAt - lookup.startedAt > TRUSTED_FOR_MS)) {
        lookup = begin(credentials, lookup?.principal);
      }
      const waitMs = LOOKUP_WAIT_MS - (arrivedAt - lookup.startedAt);
      const { pending } = lookup;
      if (pending && waitMs > 0) await withTimeout(clock, waitMs, () => pending);
      const { principal } = lookup;
      if (!principal) return undefined;

      const place = JSON.stringify([space, headers]);
      const caller = lookup.callers.get(place) ?? callerOf(principal, credentials, place);
      lookup.callers.set(place, caller);
      if (principal.security === 'none') return caller;
      const hasSameRights = async (): Promise<boolean> => {
        const now = await reread(credentials, principal).catch(() => undefined);
        return now !== undefined && callerOf(now, credentials, place).scope === caller.scope;
      };
      return { ...caller, hasSameRights };
    },
  };
};

const isAnonymous = ({ hasAuthorization, headers }: Credentials): boolean =>
  !hasAuthorization && Object.keys(headers).length === 0;
