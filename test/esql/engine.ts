import { credentialsOf } from '../../scripts/engines/accounts';
import { createClient } from '../../scripts/engines/client';

const url = process.env.TEST_ESQL_URL;
if (!url) throw new Error('Set TEST_ESQL_URL to an Elasticsearch with ES|QL. See docs/development.md.');

export const ADMIN = credentialsOf('admin');
export const engine = createClient(url, ADMIN);
export const uniqueName = (stem: string) => `${stem}-${process.pid}-${Date.now()}`;
