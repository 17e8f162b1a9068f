/**
 * FNV-1a cut to 30 bits, which V8 keeps without allocating. For tables that only steer eviction, where a
 * collision costs a little hit ratio and nothing else.
 */
export const shortHash = (text: string): number => {
  let hash = 0x811c9dc5;
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), 0x01000193);
  return (hash ^ (hash >>> 30)) & 0x3fffffff;
};
