import { changeAccounts, credentialsOf, elasticsearch, PASSWORD, uniqueName } from '../support/engines';
import { BY_TEAM, EXACT, settingOn } from './setting';

const { createIndex, startCache } = settingOn(elasticsearch);
const DOCUMENTS = { sort: ['size'], aggs: { secrets: { terms: { field: 'secret' } } } };
const REVOCATION_MS = 10_000;
const probeAuth = { username: 'monitor', password: PASSWORD };
const reading = (limits = {}) => ({ indices: [{ names: ['fresh*'], privileges: ['read'], ...limits }] });
const only = (team) => reading({ query: JSON.stringify({ term: { team } }) });

const statusesOf = async (check, index, users) => {
  const statuses = [];
  for (const user of users) statuses.push(await check(index, DOCUMENTS, credentialsOf(user)));
  return statuses;
};

describe('sharing', () => {
  it('is among equal rights by default, and per user under `user`', async () => {
    const index = await createIndex();
    const users = ['twin_a', 'twin_b', 'twin_b'];
    const shared = await startCache({ probeAuth });
    expect(await statusesOf(shared.check, index, users)).toEqual(['miss', 'hit', 'hit']);
    const apart = await startCache({ probeAuth, sharing: 'user' });
    expect(await statusesOf(apart.check, index, users)).toEqual(['miss', 'miss', 'hit']);
  });

  it('never crosses document or field security', async () => {
    const index = await createIndex();
    const { check, send } = await startCache({ probeAuth, sharing: 'permissions' });
    const users = ['twin_a', 'red_only', 'blue_only', 'no_secret'];
    expect(await statusesOf(check, index, users)).toEqual(users.map(() => 'miss'));
    expect(await statusesOf(check, index, users)).toEqual(users.map(() => 'hit'));
    const replies = await Promise.all(
      users.map((user) => send(index, { ...DOCUMENTS, size: 5 }, credentialsOf(user))),
    );
    expect(replies.map(({ body }) => body.hits.hits.map(({ _source }) => _source.secret))).toEqual([
      ['r', 'b'],
      ['r'],
      ['b'],
      [undefined, undefined],
    ]);
  });

  it('is per user for a role with a templated query', async () => {
    const index = await createIndex();
    const [role, first, second] = [uniqueName('templated'), uniqueName('first'), uniqueName('second')];
    // This engine cannot render a template, so the one that the role holds is for other indices.
    const query = { template: { source: { term: { team: '{{_user.username}}' } } } };
    const indices = [
      ...reading().indices,
      { names: [role], privileges: ['read'], query: JSON.stringify(query) },
    ];
    await changeAccounts({
      users: { [first]: { roles: [role] }, [second]: { roles: [role] } },
      roles: { [role]: { indices } },
    });
    const { check } = await startCache({ probeAuth, sharing: 'permissions' });
    expect(await statusesOf(check, index, [first, second, second])).toEqual(['miss', 'miss', 'hit']);
  });

  it('follows a role edit and a removed user within 10 s, in either mode and whatever the TTL', async () => {
    const [index, name] = [await createIndex(), uniqueName('changing')];
    await changeAccounts({ users: { [name]: { roles: [name] } }, roles: { [name]: only('red') } });
    const caches = [
      await startCache({ probeAuth, sharing: 'user', rules: [{ ...EXACT[0], ttl: '1h' }] }),
      await startCache({ probeAuth, sharing: 'permissions' }),
    ];
    for (const { twice } of caches)
      expect(await twice(index, BY_TEAM, credentialsOf(name))).toEqual(['miss', 'hit']);

    await changeAccounts({ roles: { [name]: only('blue') } });
    for (const { twice, clock } of caches) {
      clock.skip(REVOCATION_MS);
      expect(await twice(index, BY_TEAM, credentialsOf(name))).toEqual(['miss', 'hit']);
    }

    await changeAccounts({ users: { [name]: null }, roles: { [name]: null } });
    for (const { send, clock } of caches) {
      clock.skip(REVOCATION_MS);
      expect((await send(index, BY_TEAM, credentialsOf(name))).status).toBe(401);
    }
  });
});
