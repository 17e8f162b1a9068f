import { HOUR } from '../../common/duration';
import type { Client } from '../../scripts/engines/client';
import type { Random } from '../support/random';
import type { World } from './random_world';
import { during, iso } from './rig';

const CALENDAR = /^[a-z]+$/;
const MOVING = [
  'unweightedAvg(values)',
  'max(values)',
  'min(values)',
  'sum(values)',
  'ewma(values, 0.3)',
  'stdDev(values, MovingFunctions.unweightedAvg(values))',
];
/** Enough for every shard to give all that it has, so that the direct answer is exact too. */
const SHARD_SIZE = 5000;

/**
 * The Elasticsearch on Maven Central has no scripts, `derivative`, `moving_fn`, `multi_terms`, `auto_date_histogram` or
 * `top_metrics`. OpenSearch has no `keep_values` or `top_metrics`.
 */
export const abilitiesOf = async (engine: Client) => {
  const { nodes } = await engine.request('GET', '/_nodes/_local/plugins');
  const modules = Object.values(nodes)[0].modules.map(({ name }) => name);
  const isElastic = modules.includes('x-pack-core');
  return {
    scripts: modules.includes('lang-painless'),
    keepValues: isElastic,
    topMetrics: modules.includes('x-pack-analytics'),
    multiTerms: !isElastic || modules.includes('x-pack-analytics'),
    autoInterval: !isElastic || modules.includes('aggregations'),
  };
};

type Abilities = Awaited<ReturnType<typeof abilitiesOf>>;

/**
 * A random search over one window. No choice depends on the window, so equal random give the same panel at another
 * time.
 */
export const randomSearch = (
  random: Random,
  world: World,
  from: number,
  to: number,
  abilities: Abilities,
  hasLongList = false,
) => {
  const { pick, chance, maybe, between, several } = random;
  const gapPolicies = [undefined, 'skip', 'insert_zeros', abilities.keepValues ? 'keep_values' : 'skip'];
  const numeric = () => (chance(0.05) ? 'absent' : pick(['bytes', 'price', 'code']));
  const shift = pick([world.length, world.length / 2, HOUR, 1.25 * world.length]);
  const zone = maybe(0.85, pick(world.zones));
  const interval = pick(world.intervals);
  const isShifted = chance(0.12);

  const filter = () =>
    pick([
      () => ({ term: { team: 'red' } }),
      () => ({ range: { bytes: { gte: between(0, 900) } } }),
      () => ({ bool: { must_not: [{ exists: { field: 'price' } }] } }),
      () => ({ query_string: { query: 'code:[400 TO 599] OR host:web*' } }),
      () => ({ term: { host: '😀' } }),
      () => ({ match_all: {} }),
    ])();
  const innerFilter = () => (chance(0.2) ? during(to - world.length / pick([3, 50]), to) : filter());

  /** Each gives an aggregation, and the path to one number in it. */
  const metric = () =>
    pick([
      () => [{ [pick(['sum', 'avg', 'min', 'max'])]: { field: numeric(), missing: maybe(0.15, 7) } }, ''],
      () => [{ [pick(['sum', 'avg', 'min', 'max'])]: { field: numeric() } }, '.value'],
      () => [{ value_count: { field: pick(['tags', 'bytes']) } }, ''],
      () => [{ [pick(['min', 'max'])]: { field: 'seen' } }, ''],
      () => [{ stats: { field: numeric() } }, `.${pick(['min', 'max', 'avg', 'sum', 'count'])}`],
      () => [{ extended_stats: { field: 'price', sigma: maybe(0.3, 3) } }, '.avg'],
      () => [
        {
          cardinality: { field: pick(['host', 'tags', 'address', 'bytes', 'price', 'ok', 'seen', 'absent']) },
        },
        '',
      ],
      () => [{ filter: filter(), aggs: { inner: { max: { field: 'bytes' } } } }, '>inner'],
    ])();
  const direction = () => pick(['asc', 'desc']);
  /** The last sort field leaves no ties, which two right answers may break differently. */
  const lastValues = () => {
    const byField = () => ({
      [pick(['time', 'seen', 'host', 'bytes', 'price', 'ok', 'tags'])]: {
        order: direction(),
        missing: maybe(0.3, pick(['_first', '_last'])),
      },
    });
    const topHits = {
      sort: [...several(0, 2, byField), pick(['id', { id: direction() }])],
      size: pick([undefined, 1, 1, 5]),
      from: maybe(0.15, 2),
      ...pick([{}, { _source: ['host'] }, { _source: false, fields: ['time', 'price'] }]),
    };
    const field = pick(['id', 'time', 'price']);
    const topMetrics = {
      sort: { [field]: direction() },
      metrics: field === 'id' ? [{ field: 'code' }, { field: 'host' }, { field: 'price' }] : { field },
      size: maybe(0.4, 3),
    };
    return chance(0.5) && abilities.topMetrics ? { top_metrics: topMetrics } : { top_hits: topHits };
  };
  /** On fields of one value, whose true distribution `terms` can give. */
  const percentiles = () => {
    const options = {
      field: pick(['price', 'price', 'code', 'id', 'absent']),
      missing: maybe(0.15, 7),
      keyed: maybe(0.5, chance(0.5)),
    };
    return chance(0.7)
      ? { percentiles: { ...options, percents: pick([undefined, [50], [99.9, 0, 95, 100]]) } }
      : { percentile_ranks: { ...options, values: pick([[200], [404, 0, 49.5]]) } };
  };
  const unmergeable = () =>
    pick([
      () => ({ cardinality: { field: pick(['host', 'bytes']) } }),
      () => ({ percentiles: { field: 'bytes', percents: [50, 95] } }),
      () => ({ top_hits: { size: 2, sort: [{ id: 'desc' }], _source: ['host'] } }),
      () => ({ sum: { field: 'bytes', format: '0.0' } }),
      () => ({ avg: { field: 'ok' } }),
    ])();

  /** What a split search asks of the cluster. */
  const directPart = (depth: number) =>
    pick([
      () => ({ sum: { field: 'bytes', format: '0.0' } }),
      () => ({ avg: { field: 'ok' }, meta: { a: 1 } }),
      () => ({ weighted_avg: { value: { field: 'code' }, weight: { field: 'id' } } }),
      () => ({ terms: { field: 'team', min_doc_count: 2 } }),
      () => ({
        filter: during(to - world.length / 7, to),
        aggs: { a: { max: { field: 'id' } }, b: { sum: { field: 'seen' } } },
      }),
      () =>
        depth === 0 && !isShifted
          ? { global: {}, aggs: { a: { sum: { field: 'code' } } } }
          : { stats: { field: 'seen' } },
    ])();

  const acrossBuckets = (path: string) => {
    const options = { buckets_path: path, gap_policy: pick(gapPolicies) };
    const window = {
      window: between(1, 6),
      shift: maybe(0.4, between(-1, 3)),
      script: `MovingFunctions.${pick(MOVING)}`,
    };
    return pick([
      { cumulative_sum: { buckets_path: path } },
      { serial_diff: { ...options, lag: between(1, 3) } },
      ...(abilities.scripts
        ? [
            { moving_fn: { ...options, ...window } },
            { derivative: { ...options, unit: maybe(0.4, pick(['1s', '1h', '90m', 'day'])) } },
          ]
        : []),
    ]);
  };

  const dateHistogram = () => {
    const every = chance(0.85) ? interval : pick(world.intervals);
    const padding = pick([0, 0, 0, world.length / 5, -world.length / 5]);
    return {
      field: 'time',
      [CALENDAR.test(every) ? 'calendar_interval' : 'fixed_interval']: every,
      time_zone: zone,
      offset: maybe(0.1, pick(['+10m', '-1h', '+6h'])),
      format: maybe(0.1, pick(['yyyy-MM-dd HH:mm', 'epoch_millis'])),
      min_doc_count: pick([undefined, 0, 0, 1, 1, 5]),
      extended_bounds: maybe(0.5, { min: from - padding, max: to + padding }),
    };
  };

  const bucketed = (depth: number, inTime: boolean, wanted?: string) => {
    const kind =
      wanted ??
      pick([
        ...[
          'terms',
          'terms',
          'terms',
          ...(depth < 2 && !inTime ? ['long', 'long'] : []),
          'filters',
          'filter',
          'missing',
          'range',
          'date_range',
          'histogram',
          'grid',
          'seen',
        ],
        ...(inTime ? [] : Array(7).fill('time')),
        ...(abilities.multiTerms ? ['multi_terms', 'multi_terms'] : []),
        ...(abilities.autoInterval && !inTime ? Array(depth === 0 ? 2 : 1).fill('auto') : []),
      ]);
    // The direct search of a long list runs what lies beneath for each of thousands of terms.
    const light = () =>
      pick([
        () => metric()[0],
        () => directPart(1),
        () => overTime(),
        () => ({ terms: { field: 'team' } }),
      ])();
    const overTime = () => ({ date_histogram: { ...dateHistogram(), min_doc_count: 1 } });
    const aggs = kind === 'long' ? { ...several(0, 2, light) } : level(depth + 1, inTime || kind === 'time');
    const [measured, property] = metric();
    const path = chance(0.3) ? '_count' : `m${property}`;
    if (path !== '_count') aggs.m = measured;
    if (kind === 'time' || kind === 'histogram') {
      const options =
        kind === 'time'
          ? dateHistogram()
          : {
              field: pick(['bytes', 'price']),
              interval: pick([100, 250, 33.3]),
              offset: maybe(0.2, 10),
              min_doc_count: pick([undefined, 0, 1, 3]),
              extended_bounds: maybe(0.2, { min: -200, max: 410 }),
            };
      if (!options.min_doc_count && chance(0.5)) {
        aggs.p = acrossBuckets(path);
        if (chance(0.3)) aggs.o = acrossBuckets('p');
        if (kind === 'histogram') [aggs.p, aggs.o].forEach((each) => delete each?.derivative?.unit);
      }
      if (kind === 'time' && abilities.scripts && chance(0.2)) {
        aggs.s = {
          bucket_script: {
            buckets_path: { v: path },
            script: 'params.v * 2',
            gap_policy: pick(gapPolicies),
          },
        };
      }
      return [{ [kind === 'time' ? 'date_histogram' : kind]: options, aggs }, path];
    }
    if (kind === 'auto') {
      const options = {
        field: 'time',
        buckets: pick([undefined, 1, 1, 2, 5, 30, 100]),
        time_zone: zone,
        format: maybe(0.1, 'yyyy-MM-dd HH:mm'),
        minimum_interval: maybe(0.2, pick(['minute', 'hour', 'day', 'month', 'year'])),
      };
      if (chance(0.3)) aggs.p = acrossBuckets(path);
      return [{ auto_date_histogram: options, aggs }, path];
    }
    const by = () => ({ [pick(['_count', '_key', path])]: direction() });
    const listing = () => ({
      size: pick([undefined, 1, 3, 50]),
      shard_size: SHARD_SIZE,
      order: maybe(0.7, chance(0.8) ? by() : [{ _count: 'asc' }, by()]),
    });
    if (kind === 'long') {
      const options = {
        field: pick(['urls', 'urls', 'ports']),
        size: pick([1, 2, 4]),
        shard_size: 2 * SHARD_SIZE,
        order: pick([undefined, { _count: 'desc' }, { total: 'desc' }, { _key: direction() }]),
      };
      if (options.order?.total) aggs.total = { sum: { field: pick(['code', 'bytes']) } };
      const selection = options.field === 'urls' && pick([{}, {}, { exclude: '.*/2' }, { missing: 'none' }]);
      return [{ terms: { ...options, ...selection }, aggs }, path];
    }
    if (kind === 'multi_terms') {
      const term = () =>
        pick([
          ...['host', 'team', 'tags', 'address', 'code', 'ok'].map((field) => ({ field })),
          { field: 'host', missing: 'none' },
          { field: depth === 0 ? 'price' : 'team' },
        ]);
      return [{ multi_terms: { terms: several(2, 3, term), ...listing() }, aggs }, path];
    }
    if (kind === 'terms') {
      const field = pick([
        'host',
        'host',
        'tags',
        'address',
        'code',
        'ok',
        'team',
        'absent',
        depth === 0 ? 'price' : 'code',
        depth === 0 ? 'seen' : 'ok',
      ]);
      const options = { field, ...listing(), min_doc_count: maybe(depth === 0 ? 0.3 : 0.03, 0) };
      const selection = pick([{}, {}, { missing: 'none' }, { exclude: 'web.*' }]);
      return [{ terms: { ...options, ...(field === 'host' && selection) }, aggs }, path];
    }
    const options = {
      filter: () => ({ filter: innerFilter() }),
      missing: () => ({ missing: { field: pick(['host', 'price', 'price', 'absent']) } }),
      filters: () => ({
        filters: {
          filters: chance(0.7) ? { z: innerFilter(), 1: filter(), a: filter() } : [filter(), innerFilter()],
          other_bucket: maybe(0.3, true),
        },
      }),
      range: () => ({
        range: {
          field: numeric(),
          keyed: chance(0.5),
          ranges: [{ from: 50 }, { to: 300, key: 'low' }, { from: 20, to: 404 }],
        },
      }),
      date_range: () => ({
        date_range: {
          field: 'seen',
          time_zone: zone,
          ranges: [{ to: iso(world.centre) }, { from: iso(world.centre - HOUR) }],
        },
      }),
      seen: () => ({
        date_histogram: {
          field: 'seen',
          calendar_interval: 'day',
          time_zone: zone,
          min_doc_count: pick([1, 2]),
        },
      }),
      grid: () => ({
        [pick(['geohash_grid', 'geotile_grid'])]: {
          field: 'place',
          precision: between(1, 2),
          size: pick([undefined, 4]),
          shard_size: 2 * SHARD_SIZE,
        },
      }),
    }[kind]();
    return [{ ...options, aggs }];
  };

  const level = (depth: number, inTime: boolean) => {
    const aggs = {};
    several(depth === 0 ? 1 : 0, 2, (i) => {
      const name = pick(['', 'n-', 'é ']) + i;
      if (!inTime && chance(0.12)) return void (aggs[name] = directPart(depth));
      if (!chance([0.85, 0.35, 0.12][depth] ?? 0)) {
        aggs[name] =
          inTime && chance(0.5)
            ? unmergeable()
            : chance(0.1)
              ? { geo_centroid: { field: 'place' } }
              : pick([percentiles, lastValues, () => metric()[0], () => metric()[0]])();
        return;
      }
      const [aggregation, path] = bucketed(depth, inTime);
      aggs[name] = { ...aggregation, meta: maybe(0.2, { panel: name, n: [1.5] }) };
      const summary = pick(['avg', 'sum', 'min', 'max', 'stats', 'extended_stats']);
      // The variance of times is all rounding error.
      const isSound =
        summary !== 'extended_stats' ||
        path === '_count' ||
        !JSON.stringify(aggregation.aggs.m ?? '').includes('seen');
      if (path && isSound && chance(0.25)) {
        aggs[`${name}b`] = {
          [`${summary}_bucket`]: { buckets_path: `${name}>${path}`, gap_policy: pick(gapPolicies) },
        };
      }
    });
    return aggs;
  };

  const bounds = pick([
    during(from, to).range.time,
    during(from, to).range.time,
    { gte: from, lt: to, format: 'epoch_millis' },
    { gt: iso(from), lte: iso(to) },
    { gte: iso(from).replace(/\.\d+/, ''), lte: iso(to).replace(/\.\d+/, '') },
  ]);
  let window = { range: { time: bounds } };
  let aggs = chance(0.05) ? undefined : level(0, false);
  if (hasLongList) aggs = { ...aggs, long: bucketed(0, false, 'long')[0] };
  if (isShifted) {
    const shifted = during(from - shift, to - shift);
    aggs = {
      split: {
        filters: { filters: { 0: structuredClone(window), [shift]: structuredClone(shifted) } },
        aggs,
      },
    };
    window = {
      bool: {
        should: [{ bool: { filter: [window] } }, { bool: { filter: [shifted] } }],
        minimum_should_match: 1,
      },
    };
  } else if (chance(0.06)) {
    const source = (name: string) => ({
      [name]: { terms: { field: pick(['host', 'tags', 'address', 'code']), order: maybe(0.5, 'desc') } },
    });
    aggs = {
      table: {
        composite: { size: pick([undefined, 1000]), sources: several(1, 2, (i) => source(`s${i}`)) },
        aggs: { m: metric()[0] },
      },
    };
  }

  const asInteger = chance(0.2);
  const track = pick(asInteger ? [undefined, true, false] : [undefined, true, false, 20, 150]);
  const inParams = track !== undefined && chance(0.5);
  return {
    body: {
      size: 0,
      query: { bool: { filter: [window, ...several(0, 1, filter)] } },
      aggs,
      track_total_hits: inParams ? undefined : track,
      timeout: maybe(0.2, '100s'),
    },
    params: {
      ...(chance(0.25) && { typed_keys: true }),
      ...(asInteger && { rest_total_hits_as_int: true }),
      ...(inParams && { track_total_hits: track }),
    },
  };
};
