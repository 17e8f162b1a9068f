import { DAY, MINUTE } from '../../../common/duration';
import type { ChunkedItems } from './chunked_items';

/** Each node's note is an item of its own, and this one lists the nodes. */
export const ROSTER = 'nodes';
const ROSTER_LIFETIME_MS = 30 * DAY;
/** A node that stops leaving notes drops out after this long, by memcached's clock. */
const NOTE_LIFETIME_MS = MINUTE;
const MAX_NODES = 1000;
const MAX_ATTEMPTS = 3;
const READ_TOGETHER = 16;

export const noteName = (node: string): string => `note ${node}`;

/** A node that keeps losing the race to join the roster, or is dropped from it, joins with its next note. */
export const leaveNote = async (shelf: ChunkedItems, node: string, note: unknown): Promise<void> => {
  await shelf.write(noteName(node), Buffer.from(JSON.stringify(note)), NOTE_LIFETIME_MS);
  for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
    const { value: roster = [], cas } = await shelf.readVersioned<string[]>(ROSTER);
    if (roster.includes(node)) return;
    if (await shelf.swap(ROSTER, [...roster, node].slice(-MAX_NODES), cas, ROSTER_LIFETIME_MS)) return;
  }
};

/** The notes of all other nodes. Those that have none are dropped from the roster. */
export const readNotes = async <Note>(shelf: ChunkedItems, node: string): Promise<Record<string, Note>> => {
  const { value: roster = [], cas } = await shelf.readVersioned<string[]>(ROSTER);
  const others = roster.filter((each) => each !== node);
  const notes = new Map<string, Note>();
  // A few at a time, so that searches on the same connection do not wait behind a whole fleet's notes.
  for (let at = 0; at < others.length; at += READ_TOGETHER) {
    await Promise.all(
      others.slice(at, at + READ_TOGETHER).map(async (other) => {
        const bytes = await shelf.read(noteName(other));
        if (bytes) notes.set(other, JSON.parse(bytes.toString()) as Note);
      }),
    );
  }
  if (notes.size < others.length) await shelf.swap(ROSTER, [...notes.keys(), node], cas, ROSTER_LIFETIME_MS);
  return Object.fromEntries(notes);
};
