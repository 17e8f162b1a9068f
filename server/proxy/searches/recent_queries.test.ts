import { RecentQueries } from './recent_queries';

const bodiless = (index: string) => ({ language: 'dsl', index, body: {}, params: {} });

it('gives the same query again only for the same target and body', () => {
  const recent = new RecentQueries();
  const read = (index: string, text: string) => recent.read(`/${index}/_search`, text, bodiless(index));
  const first = read('a', '{"size":0}');
  expect(read('a', '{"size":0}')).toBe(first);
  expect(read('b', '{"size":0}')).toEqual({ ...first, index: 'b' });
  expect(read('a', '{"size":1}')).toEqual({ ...first, body: { size: 1 } });
});

it('does not keep a long query', () => {
  const recent = new RecentQueries();
  const read = () => recent.read('/a/_search', `{"size":0${' '.repeat(10_000)}}`, bodiless('a'));
  expect(read()).not.toBe(read());
});
