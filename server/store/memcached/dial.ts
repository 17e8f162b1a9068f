import * as net from 'net';
import * as tls from 'tls';
import { messageOf } from '../../../common/logger';
import { PemError, readPemFiles } from '../../../common/pem';
import { InvalidInput, problemAt } from '../../../common/schema';
import type { MemcachedSettings } from '../../../common/settings';

export interface Address {
  host: string;
  port: number;
}

/** Starts a connection, and calls `onReady` once it can carry commands. */
export type Dial = (address: Address, onReady: () => void) => net.Socket;

const SYSTEM_TRUST: Exclude<MemcachedSettings['tls'], boolean> = {};

const SETTING_OF = { ca: 'certificateAuthority', cert: 'certificate', key: 'key' };

const problemOf = ({ file, reason }: PemError): string => {
  if (!file) return `has a certificate or key that cannot be used (${messageOf(reason)})`;
  if (file.isRead) return 'must be a file in PEM format';
  const cause = (reason as NodeJS.ErrnoException).code ?? 'it is not text';
  return `must be the path of a PEM file that can be read (${cause})`;
};

/** Throws `InvalidInput` if the TLS files cannot be used. */
export const dialWith = (settings: MemcachedSettings['tls']): Dial => {
  if (settings === false) return (address, onReady) => net.connect(address, onReady);
  const { certificateAuthority, certificate, key, serverName } = settings === true ? SYSTEM_TRUST : settings;
  let secureContext: tls.SecureContext;
  try {
    secureContext = tls.createSecureContext(
      readPemFiles({ ca: certificateAuthority, cert: certificate, key }),
    );
  } catch (error) {
    if (!(error instanceof PemError)) throw error;
    const setting = error.file ? [SETTING_OF[error.file.option]] : [];
    throw new InvalidInput([problemAt(['memcached', 'tls', ...setting], problemOf(error))]);
  }
  return (address, onReady) => {
    const servername = serverName ?? (net.isIP(address.host) ? undefined : address.host);
    return tls.connect({ ...address, servername, secureContext }, onReady);
  };
};
