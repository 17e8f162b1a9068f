import { X509Certificate } from 'crypto';
import { readFileSync } from 'fs';
import type { SecureContextOptions } from 'tls';
import { createSecureContext } from 'tls';
import { decodeText } from './decode_text';
import { messageOf } from './logger';

/** Paths, and the key's passphrase. */
export interface PemFiles {
  ca?: string;
  cert?: string;
  key?: string;
  passphrase?: string;
}

/** Its message names the files. The fields are for a caller that names their settings instead. */
export class PemError extends Error {
  constructor(
    { ca, cert, key }: PemFiles,
    readonly reason: unknown,
    /** The one file to blame, if there is one. */
    readonly file?: { option: 'ca' | 'cert' | 'key'; isRead: boolean },
  ) {
    const paths = [ca, cert, key].filter((path) => path !== undefined).join(', ');
    super(`Cannot use ${paths} for TLS, which takes PEM files: ${messageOf(reason)}`);
  }
}

export const readPem = (files: PemFiles, option: 'ca' | 'cert' | 'key'): string | undefined => {
  const path = files[option];
  if (path === undefined) return undefined;
  let pem: string | undefined;
  try {
    pem = decodeText(readFileSync(path));
    if (!pem.includes('-----BEGIN ')) throw new Error(`${path} has no BEGIN line`);
    return pem;
  } catch (error) {
    throw new PemError(files, error, { option, isRead: pem !== undefined });
  }
};

/** Reads and checks the files now, so that a wrong one stops the start and not each connection. */
export const readPemFiles = (files: PemFiles): SecureContextOptions => {
  const [ca, cert, key] = [readPem(files, 'ca'), readPem(files, 'cert'), readPem(files, 'key')];
  const options = { ca, cert, key, passphrase: files.passphrase };
  try {
    // A secure context takes any text as a list of no authorities.
    if (ca !== undefined) new X509Certificate(ca);
    createSecureContext(options);
    return options;
  } catch (error) {
    throw new PemError(files, error);
  }
};
