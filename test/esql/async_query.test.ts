import { describeAsyncQueries } from '../support/async_query_suite';
import { startRecorder } from '../support/proxy_upstreams';
import { engine, uniqueName } from './engine';

const INDEX = uniqueName('async-query');
const SLOW = `long end = System.nanoTime() + 300000000L;
  while (System.nanoTime() < end) { new BigInteger('7').pow(5000); }
  emit(1);`;

let cluster: Awaited<ReturnType<typeof startRecorder>>;

beforeAll(async () => {
  await engine.request('PUT', `/${INDEX}`, {
    mappings: { runtime: { slow: { type: 'long', script: SLOW } } },
  });
  await engine.request(
    'POST',
    `/${INDEX}/_bulk?refresh`,
    [1, 2, 3].flatMap((n) => [{ index: {} }, { n }]),
  );
  cluster = await startRecorder(engine.url);
});

afterAll(async () => {
  await cluster.close();
  await engine.request('DELETE', `/${INDEX}`);
});

describeAsyncQueries(INDEX, () => cluster);
