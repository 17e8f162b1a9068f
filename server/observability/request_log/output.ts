import { appendFile, mkdir } from 'fs/promises';
import { dirname } from 'path';
import { messageOf } from '../../../common/logger';

/** A record as JSON. Its id lets a write whose outcome is unknown be repeated without doubling it. */
export interface Line {
  id: string;
  text: string;
}

export interface Delivery {
  written: number;
  /** What may succeed later. The rest of the batch is dropped. */
  retry: Line[];
  /** Never quotes a record. */
  error?: string;
  /** The account lacks a right. */
  forbidden?: boolean;
}

/** Never rejects. */
export type Output = (batch: Line[]) => Promise<Delivery>;

/** Opens the file for each batch, so that it can be rotated by renaming. Only its owner may read it. */
export const fileOutput =
  (path: string | undefined): Output =>
  async (batch) => {
    if (path === undefined)
      return { written: 0, retry: [], error: 'the settings file has no requestLog.file' };
    try {
      await mkdir(dirname(path), { recursive: true });
      await appendFile(path, batch.map(({ text }) => `${text}\n`).join(''), { mode: 0o600 });
      return { written: batch.length, retry: [] };
    } catch (error) {
      return { written: 0, retry: [], error: messageOf(error) };
    }
  };
