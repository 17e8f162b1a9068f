/**
 * Patterns have one special character: `*` stands for any run of characters. Each literal part is looked for
 * once, left to right, so matching never backtracks.
 */
export const matchesPattern = (pattern: string, text: string): boolean => {
  if (!pattern.includes('*')) return pattern === text;
  const parts = pattern.split('*');
  const head = parts.shift() ?? '';
  const tail = parts.pop() ?? '';
  if (!text.startsWith(head) || !text.endsWith(tail)) return false;
  let position = head.length;
  for (const part of parts) {
    const found = text.indexOf(part, position);
    if (found < 0) return false;
    position = found + part.length;
  }
  return position <= text.length - tail.length;
};

const headOf = (pattern: string): string => pattern.slice(0, pattern.indexOf('*'));
const tailOf = (pattern: string): string => pattern.slice(pattern.lastIndexOf('*') + 1);

/** Whether some name matches both patterns. */
export const patternsOverlap = (a: string, b: string): boolean => {
  if (!a.includes('*')) return matchesPattern(b, a);
  if (!b.includes('*')) return matchesPattern(a, b);
  return (
    (headOf(a).startsWith(headOf(b)) || headOf(b).startsWith(headOf(a))) &&
    (tailOf(a).endsWith(tailOf(b)) || tailOf(b).endsWith(tailOf(a)))
  );
};

/** The members of a comma-separated list, or of a list of such lists. */
export const splitList = (list: string | readonly string[]): string[] =>
  (typeof list === 'string' ? list : list.join(','))
    .split(',')
    .map((member) => member.trim())
    .filter((member) => member !== '');
