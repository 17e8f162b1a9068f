import { SECOND } from '../../common/duration';
import type { Client } from '../../scripts/engines/client';
import { END } from '../slices/logs';
import { differenceOf } from '../slices/rig';
import { manualClock } from '../support/clock';
import { credentialsOf, elasticsearch, elasticsearchAs, openSearch, PASSWORD } from '../support/engines';
import { startTestProxy, statusOf } from '../support/proxy';
import { until } from '../support/until';

export const CLUSTERS = [
  { name: 'OpenSearch', engine: openSearch, direct: openSearch, headers: {}, admin: {}, settings: {} },
  {
    name: 'Elasticsearch',
    engine: elasticsearch,
    direct: elasticsearchAs('reader'),
    headers: credentialsOf('reader'),
    admin: credentialsOf('admin'),
    settings: { probeAuth: { username: 'monitor', password: PASSWORD } },
  },
];

export const UNDER_TTL = [{ id: 'ttl', ttl: 'auto', slices: 'never' }];
export const UNDER_EXACT = [{ id: 'exact', ttl: 'exact', slices: 'always' }];

/** How much later a dashboard looks again. */
export const REFRESH_MS = 61 * SECOND;

const answersIn = (body) => body.responses ?? [body];

/** Gives a function that starts a proxy whose clock stands at `END`. Each is closed after its test. */
export const proxiesOn = ({ engine, direct, headers, admin, settings }: (typeof CLUSTERS)[number]) => {
  const open = [];
  afterEach(() => Promise.all(open.splice(0).map((proxy) => proxy.close())));

  return async (rules?: object[], more = {}) => {
    const clock = manualClock(END);
    const proxy = await startTestProxy({ upstream: engine.url, rules, ...settings, ...more }, { clock });
    open.push(proxy);
    const api: Client = proxy.admin(admin);
    const send = (path: string, body: unknown, extra = {}) =>
      proxy.client({ ...headers, ...extra }).send(body ? 'POST' : 'GET', path, body);
    return {
      clock,
      api,
      send,
      /** Gives the status, once the answer has proved equal to the cluster's own. */
      async compare(path: string, body: unknown, extra = {}) {
        const [reply, own] = [
          await send(path, body, extra),
          await direct.send(body ? 'POST' : 'GET', path, body),
        ];
        expect([reply.status, answersIn(reply.body).length]).toEqual([
          own.status,
          answersIn(own.body).length,
        ]);
        for (const [i, answer] of answersIn(own.body).entries()) {
          if (answer.error) expect(answersIn(reply.body)[i].error.type).toBe(answer.error.type);
          else expect(differenceOf(answersIn(reply.body)[i], answer)).toBeUndefined();
        }
        return answersIn(own.body).some(({ error }) => error) ? 'refused' : statusOf(reply);
      },
      /** A secured cluster's answer is stored only after its caller has it. */
      untilStored: (count: number) =>
        until(async () => (await api.request('GET', '/stats')).cache_count >= count),
    };
  };
};
