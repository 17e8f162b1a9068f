import { readFile, stat } from 'fs/promises';
import type { IncomingMessage, ServerResponse } from 'http';
import { extname, join } from 'path';
import { acceptsGzip } from '../http/headers';
import { send } from '../http/replies';

const CONTENT_TYPES = new Map([
  ['.html', 'text/html; charset=utf-8'],
  ['.js', 'text/javascript; charset=utf-8'],
  ['.css', 'text/css; charset=utf-8'],
  ['.svg', 'image/svg+xml'],
]);

const POLICY =
  "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data:; " +
  "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

/** Sends a file of the bundled app, which holds no data and so needs no sign-in. False if there is none of that name. */
export const sendPageFile = async (
  folder: string,
  name: string,
  { headers }: IncomingMessage,
  response: ServerResponse,
): Promise<boolean> => {
  const type = CONTENT_TYPES.get(extname(name));
  if (type === undefined || !/^\w[\w.-]*$/.test(name)) return false;
  for (const suffix of acceptsGzip(headers['accept-encoding']) ? ['.gz', ''] : ['']) {
    const file = join(folder, name + suffix);
    const facts = await stat(file).catch(() => undefined);
    if (!facts?.isFile()) continue;
    const tag = `"${facts.size}-${facts.mtimeMs}"`;
    const about = Object.entries({
      'Content-Type': type,
      ...(suffix && { 'Content-Encoding': 'gzip' }),
      'Content-Security-Policy': POLICY,
      'X-Content-Type-Options': 'nosniff',
      'Cache-Control': 'no-cache',
      Vary: 'Accept-Encoding',
      ETag: tag,
    }).flat();
    if (headers['if-none-match'] === tag) send(response, 304, about, '');
    else send(response, 200, about, await readFile(file));
    return true;
  }
  return false;
};
