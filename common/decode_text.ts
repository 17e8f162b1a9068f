type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32';

/** UTF-32 comes first, because its little-endian mark starts with UTF-16's. */
const BYTE_ORDER_MARKS: Array<[Encoding, number[]]> = [
  ['utf-32', [0xff, 0xfe, 0, 0]],
  ['utf-32', [0, 0, 0xfe, 0xff]],
  ['utf-16le', [0xff, 0xfe]],
  ['utf-16be', [0xfe, 0xff]],
];

const encodingOf = (bytes: Uint8Array): Encoding => {
  const marked = BYTE_ORDER_MARKS.find(([, mark]) => mark.every((byte, i) => bytes[i] === byte));
  if (marked) return marked[0];
  // JSON and YAML start with an ASCII character, so without a mark its zero bytes tell the encoding.
  if (bytes[1] === 0 && bytes[2] === 0) return 'utf-32';
  if (bytes[0] === 0) return 'utf-16be';
  return bytes[1] === 0 ? 'utf-16le' : 'utf-8';
};

const firstUnreadableLine = (bytes: Uint8Array, encoding: Encoding): number =>
  new TextDecoder(encoding)
    .decode(bytes)
    .split(/\r\n?|\n/)
    .findIndex((line) => line.includes('\ufffd')) + 1;

const decode = (bytes: Uint8Array, encoding: Encoding): string => {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const line = firstUnreadableLine(bytes, encoding);
    throw new Error(`Line ${line} is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`);
  }
};

/**
 * The text of a JSON or YAML file in UTF-8 or UTF-16, without a byte-order mark and with `\n` line ends.
 * Any other encoding throws, since a guessed code page would silently change names.
 */
export const decodeText = (bytes: Uint8Array): string => {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') throw new Error('The file is UTF-32, or is not text. Save it as UTF-8.');
  const text = decode(bytes, encoding);
  if (text.includes('\0')) throw new Error('The file is not text. Save it as plain text in UTF-8.');
  return text.replace(/^\ufeff+/, '').replace(/\r\r?\n|\r/g, '\n');
};
