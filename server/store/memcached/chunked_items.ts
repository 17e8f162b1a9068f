import type { Client, Lifetime } from './client';
import { CommandRefused } from './connection';
import { joinInSteps } from './join_in_steps';
import type { ValueCipher } from './value_cipher';

/** With its key and memcached's own header, a chunk fits the largest slab of a default server. */
export const CHUNK_BYTES = 500_000;
const MAX_CHUNKS = 255;

/** A small JSON document that several nodes edit. `value` is absent if there is none, or none of ours. */
export interface Versioned<T> {
  value?: T;
  cas?: string;
}

const parseDocument = (plain: Buffer | undefined): unknown => {
  try {
    return plain && JSON.parse(plain.toString());
  } catch {
    return undefined;
  }
};

/**
 * Sealed values of any size on one server. The first item starts with the number of chunks. A rewrite reuses the
 * chunks' keys and so leaves no orphans; chunks of different writes fail authentication, which is a miss.
 */
export class ChunkedItems {
  /** The last document read under each name. The record of purges is read far more often than it changes. */
  private readonly documents = new Map<string, { sealed: Buffer; value: unknown }>();

  constructor(
    private readonly client: Client,
    private readonly cipher: ValueCipher,
    private readonly onForgery: () => void,
  ) {}

  async read(name: string): Promise<Buffer | undefined> {
    const key = this.cipher.keyOf(name);
    const first = await this.client.read('get', key);
    if (!first) return undefined;
    const count = first.data[0] ?? 0;
    if (count <= 1) return this.open(key, first.data.subarray(1));
    const chunks = [first.data.subarray(1)];
    while (chunks.length < count) {
      const chunk = await this.client.read('get', `${key}:${chunks.length}`);
      if (!chunk) return undefined;
      chunks.push(chunk.data);
    }
    return this.cipher.open(key, await joinInSteps(chunks));
  }

  /** One chunk at a time, so that reads on the same connection wait behind no more than that. */
  async write(name: string, plain: Buffer, lifetime: Lifetime): Promise<void> {
    const key = this.cipher.keyOf(name);
    const sealed = await this.cipher.seal(key, plain);
    const count = Math.ceil(sealed.length / CHUNK_BYTES);
    if (count > MAX_CHUNKS)
      throw new CommandRefused(`a value of ${sealed.length} bytes is too large to share`);
    const chunk = (i: number): Buffer => sealed.subarray(i * CHUNK_BYTES, (i + 1) * CHUNK_BYTES);
    for (let i = count - 1; i > 0; i--) await this.client.set(`${key}:${i}`, chunk(i), lifetime);
    await this.client.set(key, Buffer.concat([Buffer.of(count), chunk(0)]), lifetime);
  }

  remove(name: string): Promise<void> {
    return this.client.delete(this.cipher.keyOf(name));
  }

  async readVersioned<T>(name: string): Promise<Versioned<T>> {
    const key = this.cipher.keyOf(name);
    const item = await this.client.read('gets', key);
    if (item?.cas === '0')
      throw new CommandRefused('it runs with --disable-cas, and purges need that command');
    if (!item) return {};
    let known = this.documents.get(name);
    if (!known?.sealed.equals(item.data)) {
      known = { sealed: item.data, value: parseDocument(await this.open(key, item.data)) };
      this.documents.set(name, known);
    }
    return { value: known.value as T | undefined, cas: item.cas };
  }

  /** False if another node has written since `cas` was read. */
  async swap(name: string, value: unknown, cas: string | undefined, lifetime: Lifetime): Promise<boolean> {
    const key = this.cipher.keyOf(name);
    return this.client.swap(
      key,
      await this.cipher.seal(key, Buffer.from(JSON.stringify(value))),
      lifetime,
      cas,
    );
  }

  private async open(key: string, sealed: Buffer): Promise<Buffer | undefined> {
    const plain = await this.cipher.open(key, sealed);
    if (!plain) this.onForgery();
    return plain;
  }
}
