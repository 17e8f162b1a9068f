import { randomBytes } from 'crypto';
import { deflateSync } from 'zlib';
import { withReport } from '../../server/plugin/shared/responses';
import { reportsInBatch, watchBatches } from './watch_batches';

const line = (id, result) => JSON.stringify({ id, result });
const answer = (status, age_ms, filler = '') =>
  withReport({ isRunning: false, rawResponse: { filler } }, { status, age_ms, rule: 'r' });

const LINES = [
  line(0, answer('hit', 1200.5)),
  line(1, { id: 'running', isRunning: true, rawResponse: {} }),
  JSON.stringify({ id: 2, error: { message: 'Failed' } }),
  line(3, { rawResponse: { document: { query_cache: { status: 'hit', age_ms: 1 } } } }),
  line(4, answer('miss', 0, randomBytes(100_000).toString('hex'))),
];

it.each([
  ['plain', (text) => text],
  ['compressed', (text) => deflateSync(text).toString('base64')],
])("finds the server's reports in a %s batch whose last line was cut off", async (_name, encode) => {
  expect(await reportsInBatch(`${LINES.map(encode).join('\n')}\n${encode(LINES[0]).slice(0, 9)}`)).toEqual([
    { status: 'hit', age_ms: 1200.5 },
    { status: 'miss', age_ms: 0 },
  ]);
});

it('adds its headers to a batch alone, and reads one that Kibana aborts after its last answer', async () => {
  class Request extends EventTarget {
    headers = {};
    open() {
      this.status = 0;
    }
    setRequestHeader(name, value) {
      this.headers[name] = value;
    }
    tell(event, status, responseText) {
      Object.assign(this, { status, responseText }).dispatchEvent(new Event(event));
    }
  }
  const reports = new Promise((end) =>
    watchBatches(Request.prototype, () => ({ headers: { ours: '1' }, end })),
  );
  const [batch, other] = [new Request(), new Request()];
  other.open('POST', '/internal/bsearch/other');
  batch.open('POST', '/base/internal/bsearch?compress=true');
  batch.tell('progress', 200, `${LINES[0]}\n`);
  batch.tell('readystatechange', 0, '');
  batch.tell('loadend', 0, '');
  expect([batch.headers, other.headers]).toEqual([{ ours: '1' }, {}]);
  expect(await reports).toEqual([{ status: 'hit', age_ms: 1200.5 }]);
});
