import { readFileSync } from 'fs';
import * as net from 'net';
import * as tls from 'tls';
import { decodeText } from '../../../common/decode_text';
import { messageOf } from '../../../common/logger';
import { InvalidInput, problemAt } from '../../../common/schema';
import type { MemcachedSettings } from '../../../common/settings';

export interface Address {
  host: string;
  port: number;
}

/** Starts a connection, and calls `onReady` once it can carry commands. */
export type Dial = (address: Address, onReady: () => void) => net.Socket;

const SYSTEM_TRUST: Exclude<MemcachedSettings['tls'], boolean> = {};

const invalid = (path: string[], message: string): InvalidInput =>
  new InvalidInput([problemAt(['memcached', 'tls', ...path], message)]);

const readPem = (setting: string, path: string | undefined): string | undefined => {
  if (path === undefined) return undefined;
  let pem: string;
  try {
    pem = decodeText(readFileSync(path));
  } catch (error) {
    const cause = (error as NodeJS.ErrnoException).code ?? 'it is not text';
    throw invalid([setting], `must be the path of a PEM file that can be read (${cause})`);
  }
  if (!pem.includes('-----BEGIN ')) throw invalid([setting], 'must be a file in PEM format');
  return pem;
};

/** Throws `InvalidInput` if the TLS files cannot be used. */
export const dialWith = (settings: MemcachedSettings['tls']): Dial => {
  if (settings === false) return (address, onReady) => net.connect(address, onReady);
  const { certificateAuthority, certificate, key, serverName } = settings === true ? SYSTEM_TRUST : settings;
  const files = {
    ca: readPem('certificateAuthority', certificateAuthority),
    cert: readPem('certificate', certificate),
    key: readPem('key', key),
  };
  let secureContext: tls.SecureContext;
  try {
    secureContext = tls.createSecureContext(files);
  } catch (error) {
    throw invalid([], `has a certificate or key that cannot be used (${messageOf(error)})`);
  }
  return (address, onReady) => {
    const servername = serverName ?? (net.isIP(address.host) ? undefined : address.host);
    return tls.connect({ ...address, servername, secureContext }, onReady);
  };
};
