import { setTimeout as sleep } from 'node:timers/promises';
import { startMemcached } from '../support/memcached';
import { startTestProxy, statusOf } from '../support/proxy';
import type { Limits, SecuredEngine } from '../support/restricted_users';
import { seededRandom } from '../support/random';
import { END } from './logs';
import { faultIn, panelsFor, searchOf } from './moving_panels';
import { createMovingWorld } from './moving_world';
import { abilitiesOf } from './random_search';

/** Merged answers for each test. A long run: `MOVING_ANSWERS=10000 MOVING_SEED=7 npx jest test/slices/moving`. */
const ANSWERS = Number(process.env.MOVING_ANSWERS ?? 150);
const SEED = Number(process.env.MOVING_SEED ?? 1);
const IS_LONG = process.env.MOVING_ANSWERS !== undefined;
/** Lets the writer that only appends run freely, with this pause. Without it, it writes once during each refresh. */
const APPEND_PAUSE_MS = process.env.MOVING_APPEND_PAUSE_MS;
/** Building slices is slow, so a long run stays longer with each index and proxy. */
const [VIEWERS, REFRESHES, COLD_START_CHANCE] = IS_LONG ? [3, 200, 0.02] : [2, 12, 0.1];

export const TIME_LIMIT_MS = 180_000 + ANSWERS * 1000;

type Engine = Pick<SecuredEngine, 'admin' | 'settings'> & Partial<SecuredEngine>;

const usersOf = async ({ addUser, canMask }: Engine) => {
  const all: Limits[] = [
    {},
    {},
    { team: 'red' },
    { team: 'blue' },
    { hidesSecret: true },
    ...(canMask ? [{ masksHost: true }] : []),
  ];
  const users = [];
  for (const limits of addUser ? all : [{}]) users.push({ limits, headers: (await addUser?.(limits)) ?? {} });
  return users;
};

/** Some users refresh a dashboard through the proxy, while the world changes. */
const playWorld = async (
  engine: Engine,
  seed: number,
  onlyAppends: boolean,
  users,
  settings: object,
  tally,
) => {
  // The readers have a generator of their own, so that timing does not change what they ask.
  const [random, writerRandom] = [seededRandom(seed), seededRandom(-seed)];
  const world = await createMovingWorld(engine.admin, writerRandom);
  const panels = panelsFor(await abilitiesOf(engine.admin));
  const target = random.pick(world.targets);
  const viewers = random.several(VIEWERS, VIEWERS, () => random.pick(users));
  const start = () => startTestProxy({ ...engine.settings, ...settings });
  let proxy = await start();

  const look = async ({ limits, headers }, asked, to: number, isRepeat: boolean) => {
    const sentAt = world.tick();
    const path = `/${target}/_search?preference=${random.between(0, 9)}`;
    const reply = await proxy.client(headers).send('POST', path, searchOf(asked, to));
    const states = world.statesDuring(sentAt, world.tick());
    // A direct search also fails while an index is made or deleted.
    const isWhole = reply.status === 200 && reply.body._shards.successful === reply.body._shards.total;
    const status = isWhole ? statusOf(reply) : 'failed';
    tally.statuses[status] = (tally.statuses[status] ?? 0) + 1;
    if (isRepeat) tally.repeats[status === 'partial' || status === 'hit' ? 'merged' : 'whole'] += 1;
    const fault = isWhole
      ? faultIn(reply.body, states, asked, to, limits)
      : !world.isRollingOverSince(sentAt) && reply.text;
    if (fault) tally.wrong.push({ seed, status, limits, asked, fault });
  };

  // In most worlds the writer makes a burst of changes during each refresh, and in the others it never stops.
  const pauseMs = onlyAppends ? APPEND_PAUSE_MS : seed % 8 === 1 ? 0 : undefined;
  let isOver = false;
  let isRolloverDue = false;
  const write = async () => {
    if (onlyAppends) return world.append();
    if (isRolloverDue) await world.rollOver().then(() => (isRolloverDue = false));
    for (let left = writerRandom.between(1, 3); left > 0; left--) await world.change();
  };
  const writing = (async () => {
    while (!isOver && pauseMs !== undefined) {
      await write();
      await sleep(Number(pauseMs));
    }
  })();
  try {
    for (let refresh = 0, to = END; refresh < REFRESHES; refresh++) {
      const looks = viewers.flatMap((user, i) =>
        panels.map((asked) => look(user, asked, to + i, refresh > 0)),
      );
      await Promise.all([...looks, pauseMs === undefined && write()]);
      if (onlyAppends || random.chance(0.9)) to += 1000;
      if (onlyAppends) continue;
      isRolloverDue ||= refresh === 3 || refresh === Math.floor(REFRESHES * 0.6);
      if (random.chance(COLD_START_CHANCE) || refresh === 5) {
        await proxy.close();
        proxy = await start();
        tally.coldStarts += 1;
      }
    }
  } finally {
    isOver = true;
    await writing.finally(proxy.close).finally(world.remove);
  }
};

/** Plays worlds until enough answers were merged. In every other one, a proxy that starts finds slices in memcached. */
export const compareWhileWriting = async (name: string, engine: Engine, { onlyAppends = false } = {}) => {
  const tally = { statuses: { partial: 0 }, repeats: { merged: 0, whole: 0 }, coldStarts: 0, wrong: [] };
  const [users, memcached] = [await usersOf(engine), await startMemcached()];
  const rules = [{ id: 'exact', ttl: 'exact', slices: 'always' }];
  const shared = { servers: [memcached.address], secret: 'a secret of thirty-two characters' };
  try {
    for (let seed = SEED; tally.statuses.partial < ANSWERS && tally.wrong.length < 20; seed++) {
      const settings = {
        rules,
        sharing: 'permissions',
        slices: { verify: 0 },
        memcached: seed % 2 ? shared : undefined,
      };
      await playWorld(engine, seed, onlyAppends, users, settings, tally);
      if (IS_LONG) process.stdout.write(`${name}: ${JSON.stringify({ seed, ...tally })}\n`);
      expect(seed - SEED).toBeLessThan(ANSWERS / 10);
    }
  } finally {
    await memcached.stop();
  }
  return tally;
};
