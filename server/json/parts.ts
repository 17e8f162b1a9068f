const [QUOTE, BACKSLASH, COMMA, COLON] = [0x22, 0x5c, 0x2c, 0x3a];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [0x5b, 0x5d, 0x7b, 0x7d];

const trimmed = (bytes: Buffer, from: number, to: number): Buffer => {
  let [start, end] = [from, to];
  while (start < end && (bytes[start] as number) <= 0x20) start += 1;
  while (start < end && (bytes[end - 1] as number) <= 0x20) end -= 1;
  return bytes.subarray(start, end);
};

/** What lies between the outermost commas and colons. Undefined unless the text starts with `opener` and ends by closing it. */
const partsOf = (text: Buffer, opener: number): Buffer[] | undefined => {
  const bytes = trimmed(text, 0, text.length);
  if (bytes[0] !== opener) return undefined;
  const parts: Buffer[] = [];
  let [depth, start] = [0, 1];
  for (let at = 0; at < bytes.length; at += 1) {
    const byte = bytes[at];
    if (byte === QUOTE) {
      for (at += 1; at < bytes.length && bytes[at] !== QUOTE; at += 1) if (bytes[at] === BACKSLASH) at += 1;
    } else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      depth += 1;
    } else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) {
      depth -= 1;
      if (depth > 0) continue;
      if (at < bytes.length - 1) return undefined;
      const last = trimmed(bytes, start, at);
      return last.length > 0 ? [...parts, last] : parts;
    } else if (depth === 1 && (byte === COMMA || byte === COLON)) {
      parts.push(trimmed(bytes, start, at));
      start = at + 1;
    }
  }
  return undefined;
};

/**
 * The members of a list in the engine's JSON, as views of its bytes. Parsing and writing them again would change
 * how numbers are spelt and the order of keys.
 */
export const elementsOf = (list: Buffer): Buffer[] | undefined => partsOf(list, OPEN_LIST);

/** The same for an object whose own keys need no escapes. */
export const membersOf = (object: Buffer): Map<string, Buffer> | undefined => {
  const parts = partsOf(object, OPEN_OBJECT);
  if (!parts) return undefined;
  const members = new Map<string, Buffer>();
  for (let at = 0; at + 1 < parts.length; at += 2)
    members.set(String(parts[at]).slice(1, -1), parts[at + 1] as Buffer);
  return members;
};
