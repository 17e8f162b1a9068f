import { randomUUID } from 'crypto';
import { mkdir, open, readdir, readFile, rename, rm, rmdir, stat } from 'fs/promises';
import { join } from 'path';
import type { Clock } from '../../common/clock';
import { decodeText } from '../../common/decode_text';
import { HOUR, SECOND } from '../../common/duration';
import { sleep } from '../../common/timers';
import type { SavedStateStore } from '../config/saved_state_store';
import { digest } from '../json/digest';

const FILE = 'saved.json';
const LOCK = 'saving';
const DRAFT_PREFIX = 'draft-';
/** The lock is held for one read and one rename. One held longer belongs to a process that has died. */
const MAX_LOCK_MS = 2 * SECOND;
const RETRY_MS = 10;

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException).code ?? '';

const unlessMissing = (error: unknown): undefined => {
  if (codeOf(error) !== 'ENOENT') throw error;
  return undefined;
};

/** Bytes that are not text are still handed on, so that they show as damaged and can be replaced in the app. */
const textOf = (bytes: Buffer): string => {
  try {
    return decodeText(bytes);
  } catch {
    return `\ufffd${bytes.toString()}`;
  }
};

const flush = async (path: string, text?: string): Promise<void> => {
  const handle = await open(path, text === undefined ? 'r' : 'wx', 0o600);
  try {
    if (text !== undefined) await handle.writeFile(text);
    await handle.sync();
  } finally {
    await handle.close();
  }
};

/** A folder can be renamed onto another only while that is empty, so one draft at a time holds the lock. */
const acquireLock = async (draft: string, lock: string, clock: Clock): Promise<void> => {
  let holder: string | undefined;
  let heldSince = 0;
  for (;;) {
    // Windows does not rename onto an empty folder either.
    await rmdir(lock).catch(() => undefined);
    try {
      return await rename(draft, lock);
    } catch (error) {
      const isTaken = process.platform === 'win32' ? /EPERM|EEXIST/ : /ENOTEMPTY|EEXIST/;
      if (!isTaken.test(codeOf(error))) throw error;
    }
    const [name] = (await readdir(lock).catch(unlessMissing)) ?? [];
    if (name !== holder) [holder, heldSince] = [name, clock.monotonic()];
    if (name !== undefined && clock.monotonic() - heldSince > MAX_LOCK_MS)
      await rm(join(lock, name), { force: true, recursive: true });
    await sleep(clock, RETRY_MS);
  }
};

const sweepDrafts = async (folder: string): Promise<void> => {
  for (const name of (await readdir(folder)).filter((each) => each.startsWith(DRAFT_PREFIX))) {
    const path = join(folder, name);
    if (Date.now() - (await stat(path)).mtimeMs > HOUR) await rm(path, { recursive: true, force: true });
  }
};

export const loadSavedFile = async (folder: string): ReturnType<SavedStateStore['load']> => {
  const bytes = await readFile(join(folder, FILE)).catch(unlessMissing);
  return bytes && { text: textOf(bytes), revision: digest(bytes.toString('latin1')) };
};

/**
 * Keeps the saved document in one file, which is only ever replaced whole. The new text is its own lock: to break
 * a dead writer's lock is to delete its draft, so a writer who was merely slow has nothing left to publish.
 */
export const savedFile = (folder: string, clock: Clock): SavedStateStore => {
  const [file, lock] = [join(folder, FILE), join(folder, LOCK)];

  const save: SavedStateStore['save'] = async (text, expected) => {
    const name = randomUUID();
    const draft = join(folder, DRAFT_PREFIX + name);
    await mkdir(draft, { recursive: true });
    try {
      await flush(join(draft, name), text);
      await acquireLock(draft, lock, clock);
      if ((await loadSavedFile(folder))?.revision !== expected) return false;
      const published = await rename(join(lock, name), file).then(() => true, unlessMissing);
      // Not every system can flush a folder.
      await flush(folder).catch(() => undefined);
      return published ?? false;
    } finally {
      await rm(draft, { recursive: true, force: true });
      await rm(join(lock, name), { force: true });
      await Promise.allSettled([rmdir(lock), sweepDrafts(folder)]);
    }
  };

  return { load: () => loadSavedFile(folder), save };
};
