import { manualClock } from '../../../test/support/clock';
import { recordingLogger } from '../../../test/support/logger';
import { sendJson, startStandIn } from '../../../test/support/proxy_upstreams';
import { InFlightBudget } from '../../pipeline/in_flight_budget';
import { parseProxySettings } from '../settings';
import { createAccounts } from './account';
import { ChangingHeaders } from './changing_headers';
import { Cluster } from './cluster';

/** Each call stands for another node. */
const accountOf = (cluster: Cluster, headers: object) =>
  createAccounts(
    { resolve: async () => undefined },
    [],
    new ChangingHeaders(manualClock()),
  )(cluster, headers);
const clusterWith = (settings: object) =>
  new Cluster(
    parseProxySettings(settings).clusters[0],
    new InFlightBudget(Infinity),
    manualClock(),
    recordingLogger(),
  );

it('probes as the caller with every header that can carry an identity, and as the server with probeAuth alone', async () => {
  const server = await startStandIn((_seen, response) => sendJson(response, {}));
  const cluster = clusterWith({ upstream: server.url, probeAuth: { username: 'probe', password: 'secret' } });
  const { access } = accountOf(cluster, { authorization: 'Bearer a', cookie: 'sid=1', 'x-opaque-id': '1' });
  for (const client of [access.asCaller, access.asServer]) await client.request({ method: 'GET', path: '/' });
  cluster.nodes.close();
  await server.close();
  expect(
    server.seen.map(({ headers }) => [headers.authorization, headers.cookie, headers['x-opaque-id']]),
  ).toEqual([
    ['Bearer a', 'sid=1', undefined],
    [`Basic ${btoa('probe:secret')}`, undefined, undefined],
  ]);
});

it('gives clients one id only for the same cluster and identity, on any node', () => {
  const idOf = (upstream: string, headers: object) =>
    accountOf(clusterWith({ upstream }), headers).access.asCaller.id;
  const id = idOf('http://a', { authorization: '1', cookie: '2' });
  expect(idOf('http://a', { cookie: '2', 'user-agent': 'curl', authorization: '1' })).toBe(id);
  expect(idOf('http://b', { authorization: '1', cookie: '2' })).not.toBe(id);
  expect(idOf('http://a', { authorization: '1', cookie: '3' })).not.toBe(id);
});

it.each([
  [{ 'user-agent': 'curl' }, true],
  [{ authorization: 'Bearer a' }, false],
  [{ cookie: 'sid=1' }, false],
])('without probeAuth, lends the server the account of a caller with %j: %s', (headers, lent) => {
  const { access } = accountOf(clusterWith({ upstream: 'http://a' }), headers);
  expect(access.asServer).toBe(lent ? access.asCaller : undefined);
});
