import { createCipheriv, createDecipheriv, createHmac, hkdfSync, randomBytes } from 'crypto';
import type { Transform } from 'stream';
import { createDeflateRaw, createInflateRaw } from 'zlib';
import { joinInSteps, STEP_BYTES } from './join_in_steps';

/** Part of every derived key, so that releases with different formats never read each other's items. */
const FORMAT = 1;
const SALT_BYTES = 16;
const TAG_BYTES = 16;
/** Format, whether it is compressed, and salt. */
const PREFIX_BYTES = 2 + SALT_BYTES;
/** Each value has a key of its own, so the nonce need not vary and no count of writes wears the secret out. */
const NONCE = Buffer.alloc(12);
const COMPRESS_FROM_BYTES = 1024;

const zlibChunk = (expectedBytes: number): number => Math.min(STEP_BYTES, Math.max(1024, expectedBytes));

/** zlib works on the thread pool. Its one-call forms would then join the output in a single turn. */
const through = async (zlib: Transform, input: Buffer): Promise<Buffer> => {
  const output: Buffer[] = [];
  zlib.end(input);
  for await (const piece of zlib) output.push(piece as Buffer);
  return joinInSteps(output);
};

/** Hides names and seals values (AES-256-GCM), so that memcached can neither read nor forge what it holds. */
export class ValueCipher {
  private readonly namingKey: Buffer;
  private readonly sealingKey: Buffer;

  constructor(
    secret: string,
    private readonly compression: boolean,
  ) {
    const derive = (purpose: string): Buffer =>
      Buffer.from(hkdfSync('sha256', secret, '', `query-cache ${FORMAT} ${purpose}`, 32));
    this.namingKey = derive('names');
    this.sealingKey = derive('values');
  }

  /** The memcached key for a name of any length and characters. */
  keyOf(name: string): string {
    return `qc:${createHmac('sha256', this.namingKey).update(name, 'utf16le').digest('base64url')}`;
  }

  /** The result opens only under the same `key`. */
  async seal(key: string, plain: Buffer): Promise<Buffer> {
    const packed =
      this.compression && plain.length >= COMPRESS_FROM_BYTES
        ? await through(createDeflateRaw({ level: 1, chunkSize: zlibChunk(plain.length) }), plain)
        : plain;
    const compressed = packed.length < plain.length;
    const prefix = Buffer.concat([Buffer.of(FORMAT, Number(compressed)), randomBytes(SALT_BYTES)]);
    const cipher = createCipheriv('aes-256-gcm', this.valueKey(prefix), NONCE).setAAD(Buffer.from(key));
    const body = await joinInSteps([compressed ? packed : plain], (piece) => cipher.update(piece));
    return joinInSteps([prefix, body, cipher.final(), cipher.getAuthTag()]);
  }

  /** Undefined for anything that was not sealed with this secret, for this key, in this format. */
  async open(key: string, sealed: Buffer): Promise<Buffer | undefined> {
    if (sealed.length < PREFIX_BYTES + TAG_BYTES || sealed[0] !== FORMAT) return undefined;
    const decipher = createDecipheriv('aes-256-gcm', this.valueKey(sealed.subarray(0, PREFIX_BYTES)), NONCE);
    decipher.setAAD(Buffer.from(key)).setAuthTag(sealed.subarray(-TAG_BYTES));
    const packed = await joinInSteps([sealed.subarray(PREFIX_BYTES, -TAG_BYTES)], (piece) =>
      decipher.update(piece),
    );
    try {
      decipher.final();
    } catch {
      return undefined;
    }
    return sealed[1]
      ? through(createInflateRaw({ chunkSize: zlibChunk(packed.length * 8) }), packed)
      : packed;
  }

  /** Made from the whole prefix, which is thereby authenticated too. */
  private valueKey(prefix: Buffer): Buffer {
    return createHmac('sha256', this.sealingKey).update(prefix).digest();
  }
}
