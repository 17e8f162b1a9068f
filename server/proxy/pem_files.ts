import { X509Certificate } from 'crypto';
import { readFileSync } from 'fs';
import type { SecureContextOptions } from 'tls';
import { createSecureContext } from 'tls';
import { decodeText } from '../../common/decode_text';
import { messageOf } from '../../common/logger';

export interface PemFiles {
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: string;
}

const read = (file: string | undefined): string | undefined =>
  file === undefined ? undefined : decodeText(readFileSync(file));

/** Reads and checks the files now, so that a wrong one stops the start and not each connection. */
export const readPemFiles = ({ ca, cert, key, passphrase }: PemFiles): SecureContextOptions => {
  try {
    const options = { ca: read(ca), cert: read(cert), key: read(key), passphrase };
    // A secure context takes any text as a list of no authorities.
    if (options.ca !== undefined) new X509Certificate(options.ca);
    createSecureContext(options);
    return options;
  } catch (error) {
    const files = [ca, cert, key].filter((file) => file !== undefined).join(', ');
    throw new Error(`Cannot use ${files} for TLS, which takes PEM files: ${messageOf(error)}`);
  }
};
