import { section, text, textThat } from '../schema';

export const secret = textThat((value) => value !== '', 'must be text (put a number in quotes)');

/** An account of the cache's own on the cluster. */
export const accountSchema = section({ username: text(1024), password: secret });

export interface AccountSettings {
  username: string;
  password: string;
}

export const basicAuthorization = ({ username, password }: AccountSettings): string =>
  `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
