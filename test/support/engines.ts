import { randomBytes } from 'node:crypto';
import * as accounts from '../../scripts/engines/accounts';
import { createClient } from '../../scripts/engines/client';

export { credentialsOf, PASSWORD } from '../../scripts/engines/accounts';
export { createClient } from '../../scripts/engines/client';

const variable = (name: string) => {
  const value = process.env[name];
  if (!value) throw new Error(`${name} is not set. Run this through jest, or see \`npm run engines\`.`);
  return value;
};

/** OpenSearch, without security. */
export const openSearch = createClient(variable('TEST_OPENSEARCH_URL'));

/** The secured Elasticsearch, as one of the users in `STANDARD_ACCOUNTS` or one that a test added. */
export const elasticsearchAs = (user: string, password?: string) =>
  createClient(variable('TEST_ELASTICSEARCH_URL'), accounts.credentialsOf(user, password));

export const elasticsearch = elasticsearchAs('admin');

/** Adds, replaces or (with `null`) removes users and roles, and waits until that is in force. */
export const changeAccounts = (changes: accounts.AccountChanges) =>
  accounts.changeAccounts(elasticsearch.url, variable('TEST_ELASTICSEARCH_CONFIG'), changes);

/** A name for an index, user or role that no other test uses, since all share the engines. */
export const uniqueName = (stem: string) => `${stem}-${randomBytes(4).toString('hex')}`;
