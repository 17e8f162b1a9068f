import { pbkdf2Sync, randomBytes } from 'node:crypto';
import { chmod, mkdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { stringify } from 'yaml';
import { createClient } from './client';

export interface User {
  roles: string[];
  password?: string;
}

/** Roles are written as Elasticsearch's role API takes them. */
export interface Accounts {
  users: Record<string, User>;
  roles: Record<string, object>;
}

/** Users and roles to add or replace. `null` removes one. */
export interface AccountChanges {
  users?: Record<string, User | null>;
  roles?: Record<string, object | null>;
}

/** The password of every user who has no other. These engines listen on loopback and hold test data. */
export const PASSWORD = 'test-password';

const HASH_ROUNDS = 1000;
const ATTEMPT_MILLIS = 3000;
const RELOAD_LIMIT_MILLIS = 60_000;

const reading = (limits: object = {}): object => ({
  indices: [{ names: ['*'], privileges: ['read', 'view_index_metadata'], ...limits }],
});

export const STANDARD_ACCOUNTS: Accounts = {
  users: {
    admin: { roles: ['superuser'] },
    reader: { roles: ['read_only'] },
    twin_a: { roles: ['analyst'] },
    twin_b: { roles: ['analyst'] },
    red_only: { roles: ['red_documents'] },
    blue_only: { roles: ['blue_documents'] },
    no_secret: { roles: ['public_fields'] },
    monitor: { roles: ['monitoring'] },
  },
  roles: {
    read_only: { indices: [{ names: ['*'], privileges: ['read'] }] },
    analyst: reading(),
    red_documents: reading({ query: JSON.stringify({ term: { team: 'red' } }) }),
    blue_documents: reading({ query: JSON.stringify({ term: { team: 'blue' } }) }),
    public_fields: reading({ field_security: { grant: ['*'], except: ['secret'] } }),
    monitoring: {
      cluster: ['monitor'],
      indices: [{ names: ['*'], privileges: ['monitor', 'view_index_metadata'] }],
    },
  },
};

export const credentialsOf = (user: string, password = PASSWORD): { authorization: string } => ({
  authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
});

const hashOf = (password: string): string => {
  const salt = randomBytes(32);
  const hash = pbkdf2Sync(password, salt, HASH_ROUNDS, 32, 'sha512');
  return `{PBKDF2}${HASH_ROUNDS}$${salt.toString('base64')}$${hash.toString('base64')}`;
};

const replaceFile = async (path: string, text: string): Promise<void> => {
  await writeFile(`${path}.new`, text);
  await chmod(`${path}.new`, 0o644);
  await rename(`${path}.new`, path);
};

/** This distribution cannot create a security index, so its users and roles live in files. */
export const writeAccounts = async (configFolder: string, accounts: Accounts): Promise<void> => {
  const users = Object.entries(accounts.users);
  const members = [...new Set(users.flatMap(([, { roles }]) => roles))].map(
    (role) => `${role}:${users.flatMap(([name, { roles }]) => (roles.includes(role) ? [name] : []))}\n`,
  );
  const files = {
    'accounts.json': JSON.stringify(accounts),
    'roles.yml': stringify(accounts.roles, { aliasDuplicateObjects: false, lineWidth: 0 }),
    users_roles: members.join(''),
    users: users.map(([name, { password = PASSWORD }]) => `${name}:${hashOf(password)}\n`).join(''),
  };
  for (const [name, text] of Object.entries(files)) await replaceFile(join(configFolder, name), text);
};

const whileLocked = async (lock: string, work: () => Promise<void>): Promise<void> => {
  for (;;) {
    try {
      await mkdir(lock);
      break;
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      const held = await stat(lock).catch(() => undefined);
      const isAbandoned = held && Date.now() - held.mtimeMs > 2 * RELOAD_LIMIT_MILLIS;
      await (isAbandoned ? rm(lock, { recursive: true, force: true }) : sleep(50));
    }
  }
  await work().finally(() => rm(lock, { recursive: true, force: true }));
};

const REVISION_PREFIX = 'revision_';

const merge = <T>(current: Record<string, T>, changes: Record<string, T | null>): Record<string, T> => {
  const kept = Object.entries(current).filter(([name]) => !name.startsWith(REVISION_PREFIX));
  const merged = Object.entries({ ...Object.fromEntries(kept), ...changes });
  return Object.fromEntries(merged.filter((entry): entry is [string, T] => entry[1] !== null));
};

/** Whether the engine has applied the changes in time. */
const tryChanges = async (url: string, configFolder: string, changes: AccountChanges): Promise<boolean> => {
  const current = JSON.parse(await readFile(join(configFolder, 'accounts.json'), 'utf8')) as Accounts;
  // A new user with a new role gets in only after all three files have been read again.
  const witness = REVISION_PREFIX + randomBytes(6).toString('hex');
  await writeAccounts(configFolder, {
    users: merge(current.users, { ...changes.users, [witness]: { roles: [witness] } }),
    roles: merge(current.roles, { ...changes.roles, [witness]: { cluster: ['monitor'] } }),
  });
  const client = createClient(url, credentialsOf(witness));
  for (const deadline = performance.now() + ATTEMPT_MILLIS; performance.now() < deadline; await sleep(50)) {
    if ((await client.send('GET', '/_cluster/health')).status === 200) return true;
  }
  return false;
};

/** Resolves once the running engine applies the changes. Several processes may call it at once. */
export const changeAccounts = (url: string, configFolder: string, changes: AccountChanges): Promise<void> =>
  whileLocked(join(configFolder, 'accounts.lock'), async () => {
    // The engine can go on missing a role that was looked up while it reloaded, so each try has a new witness.
    for (let waited = 0; waited < RELOAD_LIMIT_MILLIS; waited += ATTEMPT_MILLIS) {
      if (await tryChanges(url, configFolder, changes)) return;
    }
    throw new Error('The engine did not reload its users and roles.');
  });
