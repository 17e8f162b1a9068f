import { describeAsyncQueries } from '../support/async_query_suite';
import { startTestProxy, statusOf } from '../support/proxy';
import type { Seen } from '../support/proxy_upstreams';
import { sendJson, startStandIn } from '../support/proxy_upstreams';

const COLUMNS = [{ name: 'n', type: 'long' }];

let cluster: Awaited<ReturnType<typeof startStandIn>>;

/** Answers as Elasticsearch 8.15 does. A slow query ends at its first poll. */
const answer = ({ method, url, text }: Seen, response) => {
  if (!url.startsWith('/_query/async')) return false;
  if (method === 'DELETE') return sendJson(response, { acknowledged: true });
  const { query = '', keep_on_completion: isKept } = JSON.parse(text || '{}');
  if (query.endsWith('BY')) return sendJson(response, { error: { type: 'parsing_exception' } }, 400);
  if (query.includes('slow'))
    return sendJson(response, { id: 'a=', is_running: true, columns: [], values: [] });
  const result = {
    id: isKept || method === 'GET' ? 'a=' : undefined,
    is_running: false,
    is_partial: query.includes('partial') || undefined,
    all_columns: url.includes('drop_null_columns') ? COLUMNS : undefined,
    columns: COLUMNS,
    values: [[3]],
  };
  return sendJson(response, result, 200, { warning: '299 - "No limit defined"' });
};

beforeAll(async () => void (cluster = await startStandIn(answer)));
afterAll(() => cluster.close());

describe('`_query/async`', () => describeAsyncQueries('logs', () => cluster));

it('passes on, and does not keep, a partial result', async () => {
  const proxy = await startTestProxy({ upstream: cluster.url, rules: [{ id: 'all', ttl: '1h' }] });
  const submit = () => proxy.client().send('POST', '/_query/async', { query: 'FROM partial' });
  const replies = [await submit(), await submit()];
  await proxy.close();
  expect(replies.map((reply) => [statusOf(reply), reply.body.is_partial])).toEqual(
    Array(2).fill(['miss', true]),
  );
});
