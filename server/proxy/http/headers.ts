import type { IncomingHttpHeaders } from 'http';

export const PRODUCT_HEADER = 'x-elastic-product';
export const PRODUCT_ORIGIN_HEADER = 'x-elastic-product-origin';

/** These are about one connection, and end at the proxy. */
const HOP_BY_HOP = new Set([
  'connection',
  'keep-alive',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
  'http2-settings',
]);

const namesIn = (connection: string | undefined): string[] =>
  connection === undefined || connection === 'keep-alive' ? [] : connection.toLowerCase().split(/\s*,\s*/);

/**
 * What goes to the cluster. It is made from the parsed headers, in which a repeated one is already joined or
 * dropped, so the cluster sees exactly what the key is made from.
 */
export const forwardedHeaders = (headers: IncomingHttpHeaders): IncomingHttpHeaders => {
  const named = namesIn(headers.connection);
  const forwarded: IncomingHttpHeaders = {};
  for (const name of Object.keys(headers)) {
    const ends = HOP_BY_HOP.has(name) || name === 'host' || name === 'expect' || named.includes(name);
    if (!ends || name === 'content-length') forwarded[name] = headers[name];
  }
  // Without this, Node would send the body of a GET with nothing to mark its end.
  if (headers['transfer-encoding'] !== undefined) forwarded['transfer-encoding'] = 'chunked';
  return forwarded;
};

/** The cluster's headers for the caller, as names and values in turn, without those in `except`. */
export const relayedHeaders = (
  { headers, rawHeaders }: { headers: IncomingHttpHeaders; rawHeaders: string[] },
  except: readonly string[] = [],
): string[] => {
  const dropped = [...namesIn(headers.connection), ...except];
  const relayed: string[] = [];
  for (let at = 0; at < rawHeaders.length; at += 2) {
    const [name, value] = [rawHeaders[at] as string, rawHeaders[at + 1] as string];
    const key = name.toLowerCase();
    if (!HOP_BY_HOP.has(key) && !dropped.includes(key)) relayed.push(name, value);
  }
  return relayed;
};

export const acceptsGzip = (acceptEncoding: string | string[] | undefined): boolean =>
  acceptEncoding !== undefined && /(^|,)\s*gzip\s*(,|$|;\s*q=(1|0\.\d*[1-9]))/i.test(String(acceptEncoding));
