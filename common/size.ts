const UNITS: Record<string, number> = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30 };

/** Bytes in a size such as `256mb`, or `10%` of `heapBytes`; undefined if the text is not one. */
export const parseSize = (text: string, heapBytes: number): number | undefined => {
  const found = /^(\d{1,12}(?:\.\d{1,3})?)(b|kb|mb|gb|%)$/.exec(text.toLowerCase());
  if (!found) return undefined;
  const amount = Number(found[1]);
  const unit = UNITS[found[2] ?? ''];
  if (unit !== undefined) return Math.floor(amount * unit);
  return amount <= 100 ? Math.floor((amount * heapBytes) / 100) : undefined;
};
