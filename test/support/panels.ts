import { DAY } from '../../common/duration';

export const timeRange = (from: number, to: number, field = '@timestamp') => ({
  range: {
    [field]: {
      format: 'strict_date_optional_time',
      gte: new Date(from).toISOString(),
      lte: new Date(to).toISOString(),
    },
  },
});

/** The body of a date histogram as a dashboard sends it. */
export const histogramBody = (to: number, from = to - 7 * DAY, ...filters: object[]) => ({
  size: 0,
  aggs: {
    0: {
      date_histogram: {
        field: '@timestamp',
        fixed_interval: '3h',
        time_zone: 'America/New_York',
        extended_bounds: { min: from, max: to },
      },
    },
  },
  query: { bool: { filter: [...filters, timeRange(from, to)] } },
});

export const dslQuery = (body: object, params: object = {}, index = 'logs') => ({
  language: 'dsl',
  index,
  body,
  params,
});
