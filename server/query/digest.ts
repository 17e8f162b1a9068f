import { createHash } from 'crypto';

/** Lone surrogates would all hash alike, so text that users wrote must have been through `JSON.stringify`. */
export const digest = (text: string): string => createHash('sha256').update(text).digest('base64url');
