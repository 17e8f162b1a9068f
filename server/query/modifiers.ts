import type { Json } from './json';

/**
 * Another plugin's modifier. It gets a private copy of each part that the rule's `key` picks, and gives the
 * replacement, or `undefined` to remove the part. If it throws, the search is not cached.
 */
export type CustomModifier = (part: Json, context: { path: string; value: unknown }) => Json | undefined;
