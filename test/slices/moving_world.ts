import { DAY, HOUR } from '../../common/duration';
import type { Client } from '../../scripts/engines/client';
import { uniqueName } from '../support/engines';
import type { Random } from '../support/random';
import { END } from './logs';
import { iso } from './rig';

export interface Document {
  /** Its index and shard number, so that an answer can be taken apart by shard. */
  shard: string;
  at: number;
  team: string;
  host: string;
  /** Two lead, and the rest are too many to list. */
  urls: string[];
  /** Random in each version, so that a sum tells which versions were counted. */
  bytes: number;
  secret: number;
}

/** What one shard showed, at the most from and until these ticks. */
interface State {
  documents: Document[];
  from: number;
  until: number;
}

interface Shard {
  name: string;
  index: string;
  routing: string;
  documents: Map<string, Document>;
  states: State[];
}

const MAPPINGS = {
  properties: Object.fromEntries(
    Object.entries({
      time: 'date',
      shard: 'keyword',
      team: 'keyword',
      host: 'keyword',
      urls: 'keyword',
      bytes: 'long',
      secret: 'long',
    }).map(([name, type]) => [name, { type }]),
  ),
};

/**
 * Indices behind a rollover alias, a writer, and a record of every state that each shard has shown. Nothing becomes
 * visible but by the writer's refreshes, and those run between its writes, so the record is complete.
 */
export const createMovingWorld = async (engine: Client, random: Random) => {
  const alias = uniqueName('moving');
  const nodes = Object.keys((await engine.request('GET', '/_nodes/data:true/_none')).nodes);
  const all: Shard[] = [];
  let live: Shard[] = [];
  let indices = 0;
  let ids = 0;
  let ticks = 0;
  /** The tick at which the latest rollover ended. */
  let rolledOverAt = 0;
  const tick = () => ++ticks;

  const addIndex = async () => {
    const [index, count] = [`${alias}-${indices++}`, random.pick([1, 1, 2, 3])];
    const settings = {
      number_of_shards: count,
      number_of_replicas: nodes.length - 1,
      refresh_interval: -1,
      'translog.durability': 'async',
    };
    const body = { settings, mappings: MAPPINGS };
    const wait = 'wait_for_active_shards=all';
    if (all.length > 0) await engine.request('POST', `/${alias}/_rollover/${index}?${wait}`, body);
    else
      await engine.request('PUT', `/${index}?${wait}`, {
        ...body,
        aliases: { [alias]: { is_write_index: true } },
      });
    const routings = new Map();
    for (let routing = 0; routings.size < count; routing++) {
      const { shards } = await engine.request('GET', `/${index}/_search_shards?routing=${routing}`);
      routings.set(shards[0][0].shard, String(routing));
    }
    for (const [number, routing] of routings) {
      const states = [{ documents: [], from: 0, until: Infinity }];
      const shard = { name: `${index}/${number}`, index, routing, documents: new Map(), states };
      all.push(shard);
      live.push(shard);
    }
  };

  /** Records what `shards` hold as a state that `expose` may show, and ends their earlier ones if it shows it everywhere. */
  const exposing = async (shards: Shard[], expose: () => Promise<unknown>, isEverywhere = true) => {
    const earlier = shards.flatMap(({ states }) => states.filter(({ until }) => until === Infinity));
    for (const { states, documents } of shards)
      states.push({ documents: [...documents.values()], from: tick(), until: Infinity });
    await expose();
    if (isEverywhere) for (const state of earlier) state.until = tick();
  };

  const refresh = () => exposing(live, () => engine.request('POST', `/${alias}/_refresh`));

  /** A `GET` can refresh just the copy that serves it. */
  const refreshOneCopy = (shard: Shard) => {
    const options = `routing=${shard.routing}&refresh=true&realtime=false&preference=_only_nodes:${random.pick(nodes)}`;
    return exposing([shard], () => engine.send('GET', `/${shard.index}/_doc/none?${options}`), false);
  };

  const atEdge = () => END - random.between(0, 10 * 60_000);
  /** Also before the window. */
  const late = () => END - random.between(HOUR, 8 * DAY);
  const newest = () => random.pick(live.filter(({ index }) => index === live.at(-1).index));

  const urlsOf = (id: string) => {
    const rare =
      id === '0'
        ? Array.from({ length: 2001 }, (_, i) => i)
        : random.several(0, 20, () => random.between(0, 999));
    return [...new Set(rare)].map(String).concat(['x'], random.chance(0.9) ? ['y'] : []);
  };
  const put = (shard: Shard, id: string, at: number, action = 'index') => {
    const fields = {
      shard: shard.name,
      team: random.pick(['red', 'blue']),
      host: random.pick(['web-1', 'web-2', 'db-1']),
      urls: urlsOf(id),
      bytes: random.between(1, 1e9),
      secret: random.between(1, 1e9),
    };
    shard.documents.set(id, { ...fields, at });
    const source = { ...fields, time: iso(at) };
    return [
      { [action]: { _index: shard.index, _id: id, routing: shard.routing } },
      action === 'index' ? source : { doc: source },
    ];
  };
  const insert = (at: number, shard = newest()) => put(shard, String(ids++), at);
  const change = (edit: (shard: Shard, id: string, document: Document) => object[]) => {
    const shard = random.pick(live);
    // The newest few change again and again, which is what makes one come and go within a request.
    const known = [...shard.documents].slice(random.chance(0.7) ? -2 : 0);
    return known.length > 0 ? edit(shard, ...random.pick(known)) : insert(late(), shard);
  };
  const move = (shard, id, { at }) => put(shard, id, at > END - HOUR ? late() : atEdge());
  const edits = [
    () => insert(random.chance(0.3) ? late() : atEdge()),
    () => change(move),
    () => change(move),
    () => change((shard, id, { at }) => put(shard, id, at, 'update')),
    () =>
      change((shard, id) => {
        shard.documents.delete(id);
        return [{ delete: { _index: shard.index, _id: id, routing: shard.routing } }];
      }),
  ];
  const write = (operations: object[][]) => engine.request('POST', '/_bulk', operations.flat());

  const deleteOldest = () => {
    const { index } = live[0];
    const gone = live.filter((shard) => shard.index === index);
    live = live.filter((shard) => shard.index !== index);
    gone.forEach(({ documents }) => documents.clear());
    return exposing(gone, () => engine.request('DELETE', `/${index}`));
  };

  await addIndex();
  await write([insert(END - 2 * DAY), ...random.several(60, 150, () => insert(late()))]);
  await refresh();

  return {
    targets: [alias, `${alias}-*`],
    tick,
    /** For each shard, every set of documents that it may have shown between two ticks. */
    statesDuring: (from: number, until: number) =>
      new Map(
        all.map(({ name, states }) => [
          name,
          states
            .filter((state) => state.from <= until && state.until >= from)
            .map(({ documents }) => documents),
        ]),
      ),
    /** New documents only, one in ten of them late. */
    async append() {
      await write(random.several(1, 5, () => insert(random.chance(0.1) ? late() : atEdge())));
      await refresh();
    },
    async change() {
      await write(random.several(1, 3, () => random.pick(edits)()));
      if (nodes.length > 1 && random.chance(0.4)) await refreshOneCopy(random.pick(live));
      else if (random.chance(0.9)) await refresh();
    },
    isRollingOverSince: (from: number) => rolledOverAt > from,
    async rollOver() {
      rolledOverAt = Infinity;
      await addIndex();
      await write(random.several(5, 20, () => insert(late())));
      await refresh();
      if (new Set(live.map(({ index }) => index)).size > 2) await deleteOldest();
      rolledOverAt = tick();
    },
    remove: () => engine.request('DELETE', `/${[...new Set(live.map(({ index }) => index))]}`),
  };
};

export type MovingWorld = Awaited<ReturnType<typeof createMovingWorld>>;
