import type { IncomingMessage } from 'http';
import { finished } from 'stream/promises';
import { createUnzip } from 'zlib';
import { splitList } from '../../common/pattern';
import type { Change } from './changes';
import { parseParams } from './http/target';
import type { RequestContext } from './request_context';
import { isHousekeeping } from './senders';

const ANY_INDEX = ['*'];
/** Requests that change what a name stands for, whichever index their path names. */
const ALIAS_CHANGES = new Set(['_alias', '_aliases', '_rollover']);

/** Also matches in a document, which only adds an index to check. */
const INDEX_KEY = /"_index"\s*:\s*"([^"\n]*)"/g;
/** A name has at most 255 bytes, and may be cut by the end of a chunk. */
const OVERLAP_BYTES = 2048;
const MAX_NAMES = 100;
/** A compressed body is unpacked beside the upload, which does not wait for it. */
const MAX_BACKLOG_BYTES = 4 * 2 ** 20;
const MAX_UNPACKED_BYTES = 128 * 2 ** 20;

/** Watches a bulk body go by, without holding or delaying it. Gives the indices that it names, or else any index. */
const watchBulk = (request: IncomingMessage): (() => Promise<string[]>) => {
  const { 'content-type': type = '', 'content-encoding': encoding = 'identity' } = request.headers;
  if (!/json/i.test(type)) return async () => ANY_INDEX;
  const names = new Set<string>();
  const unzip = encoding === 'identity' ? undefined : createUnzip();
  const unpacked =
    unzip &&
    finished(unzip)
      .then(() => true)
      .catch(() => false);
  let [tail, bytes, isReadable] = ['', 0, true];

  const giveUp = (): void => {
    isReadable = false;
    unzip?.destroy();
  };
  const scan = (chunk: Buffer): void => {
    const text = tail + chunk.toString('latin1');
    for (const [, name = ''] of text.matchAll(INDEX_KEY)) names.add(Buffer.from(name, 'latin1').toString());
    tail = text.slice(-OVERLAP_BYTES);
    if (names.size > MAX_NAMES || (bytes += chunk.length) > MAX_UNPACKED_BYTES) giveUp();
  };
  unzip?.on('data', scan);
  // While it is paused, a listener does not start the flow: the upload does.
  request.pause().on('data', (chunk: Buffer) => {
    if (unzip && (unzip.destroyed || unzip.writableLength > MAX_BACKLOG_BYTES)) giveUp();
    if (!isReadable) return;
    if (unzip) unzip.write(chunk);
    else scan(chunk);
  });
  finished(request).then(() => unzip?.end(), giveUp);

  return async () => {
    if (!request.readableEnded) giveUp();
    const isWhole = (await unpacked) !== false && isReadable;
    return isWhole && ![...names].some((name) => name.includes('\\')) ? [...names] : ANY_INDEX;
  };
};

/**
 * For a request whose caller expects the next search to show its effect, how to learn the indices concerned. Call
 * this before the body is read, and its result once the cluster has answered.
 */
export const refreshedBy = (
  { request, queryString }: Pick<RequestContext, 'request' | 'queryString'>,
  { kind, action = '', index }: Change,
): Change['refreshed'] => {
  const anywhere = isHousekeeping(index) ? undefined : async () => ANY_INDEX;
  if (ALIAS_CHANGES.has(action)) return anywhere;
  if (kind !== 'write') return undefined;
  const named = splitList(index ?? '');
  if (action === '_refresh') return async () => (named.length > 0 ? named : ANY_INDEX);

  const params = parseParams(queryString);
  if (params ? (params.refresh ?? 'false') === 'false' : !queryString.includes('refresh')) return undefined;
  // A pipeline, or the script of a reindex, can send a document to any index.
  if (action === '_reindex' || (params?.pipeline ?? '_none') !== '_none') return anywhere;
  if (action !== '_bulk') return async () => named;
  const inBody = watchBulk(request);
  return async () => [...new Set([...named, ...(await inBody())])];
};
