import { connect } from 'net';
import { systemClock } from '../../common/clock';
import { parseSettings } from '../../common/settings';
import { Purges } from '../../server/purge/purges';
import { createStore } from '../../server/store';
import { Client } from '../../server/store/memcached/client';
import { entryName } from '../../server/store/memcached/memcached_tier';
import { ValueCipher } from '../../server/store/memcached/value_cipher';
import type { Entry, Labels, Store } from '../../server/store/store';
import { manualClock } from '../support/clock';
import { recordingLogger } from '../support/logger';
import type { Memcached } from '../support/memcached';
import { until } from '../support/until';

export const entryOf = (key: string, labels: Partial<Labels> = {}, rest: Partial<Entry> = {}): Entry => ({
  key,
  kind: 'answer',
  header: { of: key },
  value: Buffer.from(`the answer to ${key}`),
  labels: {
    indices: ['logs-1'],
    fields: ['host'],
    rule: 'rule',
    user: 'ann',
    query: key,
    cluster: 'main',
    ...labels,
  },
  costMs: 200,
  ...rest,
});

export const put = (store: Store, entry: Entry) => store.set(entry, store.mark());

export const keysOf = (store: Store) => [...store.entries()].map(({ key }) => key).sort();

const open: Array<{ close(): unknown }> = [];

export const closeAll = () => Promise.all(open.splice(0).map((each) => each.close()));

/** A store with its own clock, log and list of removals, whose purges go to its fleet. `closeAll` ends it. */
export const openStore = (settings: object = {}, options = {}) => {
  const clock = options.clock ?? manualClock();
  const logger = recordingLogger();
  const store = createStore({ settings: parseSettings(settings, {}), clock, logger, ...options });
  const removals: string[] = [];
  store.onRemoval(({ key }, cause) => removals.push(`${key} ${cause}`));
  open.push(store);
  const purges = new Purges({
    apply: ({ selector, cause }) => store.purge(selector, cause),
    transport: store.purgeTransport ?? { listen() {}, async send() {} },
    onPurged() {},
    warn: (message) => logger.warn(message),
  });
  const purge = async (selector, cause?) => (await purges.submit(selector, cause)).purged;
  return { ...store, purge, purges, clock, lines: logger.lines, removals };
};

const serversAt = (store: Store, level: string) =>
  store.health().filter((notice) => notice.level === level).length;

export const untilUp = (store: Store, servers = 1) => until(() => serversAt(store, 'ok') === servers);
export const untilDown = (store: Store) => until(() => serversAt(store, 'danger') > 0);

let fleets = 0;

/** Nodes that share servers. Each fleet has a secret of its own, and so sees nothing of other tests. */
export const fleetOn = (servers: Memcached[], memcached: object = {}) => {
  const secret = `a secret that is long enough, number ${++fleets}`;
  const cipher = new ValueCipher(secret, true);
  const settings = { servers: servers.map(({ address }) => address), secret, timeout: '5s', ...memcached };
  return {
    settings,
    cipher,
    itemKey: (key: string) => cipher.keyOf(entryName(key)),
    async node(rest: object = {}, options = {}) {
      const store = openStore({ memcached: settings, ...rest }, options);
      await untilUp(store, servers.length);
      return store;
    },
  };
};

/** Stores entries through a node that then leaves. */
export const seed = async (fleet: ReturnType<typeof fleetOn>, ...entries: Entry[]) => {
  const writer = await fleet.node();
  for (const entry of entries) put(writer, entry);
  for (const { key } of entries) await until(() => writer.getShared(key));
  await writer.close();
};

/** Direct access to a server's items. */
export const rawClient = async ({ port }: Memcached) => {
  const client = new Client(
    (onReady) => connect(port, '127.0.0.1', onReady),
    systemClock,
    10_000,
    () => {},
  );
  await client.connect();
  open.push(client);
  return client;
};
