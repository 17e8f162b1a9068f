import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import { endpointOf } from './endpoints';
import { splitTarget } from './http/target';
import { refreshedBy } from './refreshes';

const bulkOf = (...names: string[]) =>
  Buffer.from(names.map((name) => `{"index": {"_index" : "${name}"}}\n{"n":1}\n`).join(''));

/** The body comes in pieces of five bytes, and is read a turn later, as an upload does. */
const indicesOf = async (line: string, body = Buffer.alloc(0), headers = {}) => {
  const [method, target] = line.split(' ');
  const [path, queryString] = splitTarget(target);
  const pieces = Array.from({ length: Math.ceil(body.length / 5) }, (_, at) =>
    body.subarray(at * 5, at * 5 + 5),
  );
  const request = Object.assign(Readable.from(pieces), {
    headers: { 'content-type': 'application/x-ndjson', ...headers },
  });
  const refreshed = refreshedBy({ request, queryString }, endpointOf(method, path));
  await nextTurn();
  expect((await buffer(request)).equals(body)).toBe(true);
  return refreshed?.();
};

it.each([
  ['POST /a,b/_refresh', ['a', 'b']],
  ['POST /_refresh', ['*']],
  ['PUT /a/_doc/1?refresh', ['a']],
  ['POST /a/_update_by_query?conflicts=proceed&refresh=true', ['a']],
  ['PUT /a/_doc/1?refresh=false&refresh=true', ['a']],
  ['PUT /a/_doc/1?refresh=true&pipeline=p', ['*']],
  ['POST /_reindex?refresh=true', ['*']],
  ['POST /a/_rollover', ['*']],
  ['PUT /a/_doc/1', undefined],
  ['PUT /a/_doc/1?refresh=false', undefined],
  ['PUT /a/_doc/1?pipeline=refresh', undefined],
  ['PUT /.kibana_1/_alias/.kibana', undefined],
  ['PUT /a/_settings?refresh=true', undefined],
])('%s refreshes %j', async (line, indices) => expect(await indicesOf(line)).toEqual(indices));

const GZIP = { 'content-encoding': 'gzip' };

it.each([
  ['names', bulkOf('b', 'größe', 'b'), {}, ['a', 'b', 'größe']],
  ['compressed names', gzipSync(bulkOf('b', 'c')), GZIP, ['a', 'b', 'c']],
  ['no name', Buffer.from('{"index":{}}\n{}\n'), {}, ['a']],
  ['an escape in a name', bulkOf('gr\\u00f6sse'), {}, ['a', '*']],
  ['too many names', bulkOf(...Array.from({ length: 101 }, (_, at) => `b${at}`)), {}, ['a', '*']],
  ['a damaged archive', bulkOf('b'), GZIP, ['a', '*']],
  ['an archive that is cut short', gzipSync(bulkOf('b')).subarray(0, 30), GZIP, ['a', '*']],
  ['a binary format', bulkOf('b'), { 'content-type': 'application/smile' }, ['a', '*']],
])('reads a bulk with %s, and passes all of it on', async (_name, body, headers, indices) => {
  expect(await indicesOf('POST /a/_bulk?refresh=true', body, headers)).toEqual(indices);
});
