/** V8 copies shorter parts of a string by itself. */
const SHORTEST_VIEW = 13;

/** A flat copy. V8 keeps a substring as a view of its parent, so one name could keep a whole request alive. */
export const ownString = (text: string): string =>
  text.length < SHORTEST_VIEW ? text : (JSON.parse(JSON.stringify(text)) as string);
