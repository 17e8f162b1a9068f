import type { IncomingHttpHeaders } from 'http';
import { BoundedMap } from '../../../common/bounded_map';
import type { ClusterAccess } from '../../cluster/client';
import type { Identities } from '../../identity';
import type { Caller } from '../../identity/caller';
import { PRODUCT_ORIGIN_HEADER } from '../http/headers';
import type { ChangingHeaders } from './changing_headers';
import type { Cluster } from './cluster';

/** Who sent a request, and how to ask one cluster as that user. */
export interface CallerAccount {
  access: ClusterAccess;
  caller(): Promise<Caller | undefined>;
}

export type AccountOf = (cluster: Cluster, forwarded: IncomingHttpHeaders) => CallerAccount;

/** These describe a request or its sender's software, and no engine or gateway grants rights by them. */
const HARMLESS_HEADERS = [
  // The form of the request and the answer. What matters of it is in the search's variant.
  'accept accept-charset accept-encoding accept-language content-encoding content-length content-type',
  'transfer-encoding cache-control pragma user-agent x-elastic-client-meta',
  // Tracing.
  'x-opaque-id x-request-id x-correlation-id traceparent tracestate elastic-apm-traceparent uber-trace-id',
  'x-amzn-trace-id x-cloud-trace-context b3 x-b3-traceid x-b3-spanid x-b3-parentspanid x-b3-sampled x-b3-flags',
  'baggage sentry-trace newrelic x-dynatrace sw8 sw8-correlation sw8-x x-instana-t x-instana-s x-instana-l',
  'x-datadog-trace-id x-datadog-parent-id x-datadog-sampling-priority x-datadog-origin x-datadog-tags',
  'request-id request-context correlation-context grpc-trace-bin x-ot-span-context',
  'ot-tracer-traceid ot-tracer-spanid ot-tracer-sampled',
  // Browsers.
  'referer dnt priority upgrade-insecure-requests kbn-xsrf osd-xsrf',
  'sec-ch-ua sec-ch-ua-mobile sec-ch-ua-platform sec-fetch-dest sec-fetch-mode sec-fetch-site sec-fetch-user sec-gpc',
  // Grafana.
  'x-dashboard-uid x-dashboard-title x-panel-id x-panel-title x-panel-plugin-id x-query-group-id',
  'x-grafana-from-expr x-grafana-referer x-cache-skip',
].flatMap((line) => line.split(' '));

const MAX_ACCOUNTS = 1000;

const accountFor = (
  identities: Identities,
  cluster: Cluster,
  identity: Record<string, string>,
  changing: ChangingHeaders,
): CallerAccount => {
  // The product origin is no credential. It can change an answer, so it is in the variant.
  const { authorization, [PRODUCT_ORIGIN_HEADER]: _, ...headers } = identity;
  const client = cluster.clientWith(identity);
  const hasAuthorization = authorization !== undefined;
  // Work in the background may use an account that is nobody's own.
  const isAnonymous = !hasAuthorization && Object.keys(headers).length === 0;
  const asServer = cluster.asServer ?? (isAnonymous ? client : undefined);
  const { keyPrefix, roleDefinitions } = cluster;
  let isNew = true;
  return {
    access: { cluster: keyPrefix, asCaller: client, asServer },
    async caller() {
      const credentials = {
        client,
        security: 'unknown',
        headers,
        hasAuthorization,
        roleDefinitions,
      } as const;
      const caller = await identities.resolve(credentials);
      if (caller && isNew) changing.saw(JSON.stringify([keyPrefix, caller.user]), identity);
      isNew &&= !caller;
      return caller;
    },
  };
};

/** Identity can ride on any header, so all that are not known to be harmless decide whose cache is used. */
export const createAccounts = (
  identities: Identities,
  alsoHarmless: readonly string[],
  changing: ChangingHeaders,
): AccountOf => {
  const harmless = new Set([...HARMLESS_HEADERS, ...alsoHarmless.map((name) => name.toLowerCase())]);
  const accounts = new BoundedMap<string, CallerAccount>(MAX_ACCOUNTS);
  return (cluster, forwarded) => {
    const names = Object.keys(forwarded).filter((name) => !harmless.has(name));
    const identity = names.sort().map((name) => [name, String(forwarded[name])] as const);
    const key = JSON.stringify([cluster.keyPrefix, identity]);
    const known = accounts.get(key);
    if (known) return known;
    const account = accountFor(identities, cluster, Object.fromEntries(identity), changing);
    accounts.set(key, account);
    return account;
  };
};
