import { Readable } from 'stream';
import { text } from 'stream/consumers';
import { streamWithReport } from './streams';

const report = { status: 'bypass', age_ms: 0 };
const JSON_TYPE = { 'content-type': 'application/vnd.elasticsearch+json' };

const bytewise = (body, fields = {}) =>
  Object.assign(
    Readable.from(
      [...Buffer.from(body)].map((byte) => Buffer.of(byte)),
      { objectMode: false },
    ),
    {
      statusCode: 200,
      headers: JSON_TYPE,
      ...fields,
    },
  );

it.each([
  [true, { id: 'x', response: { hits: 'é' } }, { id: 'x', response: { query_cache: report, hits: 'é' } }],
  [false, { values: [{ response: {} }] }, { query_cache: report, values: [{ response: {} }] }],
  [true, { error: { response: { a: 1 } } }, { error: { response: { a: 1 } } }],
  [true, { response: {} }, { response: {} }],
  [true, { long: 'a'.repeat(5000) }, { long: 'a'.repeat(5000) }],
])('gives valid JSON however the body is cut (case %#)', async (wrapped, body, expected) => {
  expect(JSON.parse(await text(streamWithReport(bytewise(JSON.stringify(body)), report, wrapped)))).toEqual(
    expected,
  );
});

it.each([
  ['an error', { statusCode: 400 }],
  ['a compressed body', { headers: { ...JSON_TYPE, 'content-encoding': 'gzip' } }],
  ['another format', { headers: { 'content-type': 'application/cbor' } }],
])('leaves %s alone', (_name, fields) => {
  const source = bytewise('{"a":1}', fields);
  expect(streamWithReport(source, report, false)).toBe(source);
});

it('fails when its source does', async () => {
  const source = bytewise('{"a":1}');
  const marked = streamWithReport(source, report, false);
  source.destroy(new Error('Connection lost'));
  await expect(text(marked)).rejects.toThrow('Connection lost');
});
