import { savedObjectsFor } from './dashboard';

const visualizations = savedObjectsFor('query-cache-log')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line))
  .filter(({ type }) => type === 'visualization')
  .map(({ attributes }) => JSON.parse(attributes.visState));

it('spells out the nested options of a metric, for which no host fills in defaults', () => {
  const metrics = visualizations.filter(({ type }) => type === 'metric');
  expect(metrics).not.toEqual([]);
  for (const { params } of metrics) {
    expect(params.metric).toMatchObject({
      colorSchema: expect.any(String),
      colorsRange: [{ from: expect.any(Number), to: expect.any(Number) }],
      metricColorMode: 'None',
      percentageMode: false,
    });
  }
});
