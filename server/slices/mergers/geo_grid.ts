import { decline } from '../../query/decline';
import type { Definition } from './definition';
import { allowOptions, numberOption } from './definition';
import type { Keyed } from './keyed_buckets';
import { combineKeyed, compare, finishKeyed, readKeyed } from './keyed_buckets';
import type { Merger, Planning } from './merger';
import { asking } from './merger';

export const DEFAULT_GRID_SIZE = 10_000;

/** The engine packs a tile's zoom, x and y into one number, and a geohash sorts as its text does. */
const rankOf = (key: string): string =>
  key.replace(/\d+(?=\/)|(?<=\/)\d+/g, (part) => part.padStart(10, '0'));

/** `geohash_grid` and `geotile_grid`: the fullest cells first, and among equals the highest key. */
export const geoGrid = (definition: Definition, planning: Planning): Merger<Array<Keyed<string>>> => {
  allowOptions(definition, ['field', 'precision', 'bounds', 'size', 'shard_size']);
  const { kind, options, children } = definition;
  // At twelve characters a geohash fills the sign bit, and the order changes.
  if (kind === 'geohash_grid' && numberOption(options.precision, 5) > 11) {
    decline('aggregation_option', 'geohash_grid.precision');
  }
  const size = numberOption(options.size, DEFAULT_GRID_SIZE);
  const limit = Math.max(size, DEFAULT_GRID_SIZE);
  const contents = planning.contentsOf(children);
  return {
    ask: asking(kind, { ...options, size: limit, shard_size: limit }, contents.asks),
    read(result) {
      const cells = readKeyed<string>(result, contents);
      // A grid does not say what it left out, but a list with room to spare is whole.
      return cells.length < limit ? cells : decline('long_list');
    },
    combine: (parts) => combineKeyed(parts, contents),
    finish: (cells, finishing) => ({
      buckets: cells
        .map((cell) => ({ cell, rank: rankOf(cell[0]) }))
        .sort((a, b) => b.cell[1][0] - a.cell[1][0] || compare(b.rank, a.rank))
        .slice(0, size)
        .map(({ cell }) => finishKeyed(cell, contents, finishing)),
    }),
  };
};
