import crypto from 'crypto';

/** Node has had this since 20.12. It spares making a `Hash` for each short text. */
const { hash } = crypto as { hash?(algorithm: string, text: string, encoding: 'base64url'): string };

/** Lone surrogates would all hash alike, so text that users wrote must have been through `JSON.stringify`. */
export const digest = (text: string): string =>
  hash ? hash('sha256', text, 'base64url') : crypto.createHash('sha256').update(text).digest('base64url');
