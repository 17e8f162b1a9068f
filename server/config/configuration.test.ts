import { DEFAULT_RULES } from '../../common/default_rules';
import { sleep } from '../../common/timers';
import { savedInMemory, startNode as startCacheNode } from '../../test/admin/cache_node';
import { manualClock } from '../../test/support/clock';

let clock;
beforeEach(() => void (clock = manualClock()));

const startNode = (options = {}) => startCacheNode({ clock, ...options });

const never = [{ id: 'nothing', cache: 'never' }];
const minute = [{ id: 'minute', ttl: '1m' }];

const twoNodes = async () => {
  const saved = savedInMemory();
  return [await startNode({ saved }), await startNode({ saved, name: 'b' })];
};

/** Lets the pause between two attempts at a save pass. */
const settled = async (work) => (await Promise.all([work, clock.pass(1000)]))[0];

describe('rules', () => {
  it('come from what was saved, else the settings file, else the defaults', async () => {
    expect(await (await startNode()).ask('GET rules')).toMatchObject({
      source: 'defaults',
      rules: DEFAULT_RULES,
    });
    const node = await startNode({ settings: { rules: minute } });
    expect(await node.ask('GET rules')).toMatchObject({ source: 'settings', rules: minute });
    await node.saveRules(never);

    const restarted = await startNode({ settings: { rules: minute }, saved: node.saved });
    expect(await restarted.ask('GET rules')).toMatchObject({
      source: 'saved',
      rules: never,
      defaults: minute,
      saved_by: 'ann',
    });
    expect(await restarted.search()).toMatchObject({ reason: 'never' });
    expect(await restarted.saveRules(null)).toMatchObject({ source: 'settings', rules: minute });
    expect(await restarted.search()).toMatchObject({ status: 'miss', rule: 'minute' });
  });

  it('cache nothing when the saved list is empty', async () => {
    const node = await startNode();
    await node.saveRules([]);
    expect(await node.search()).toMatchObject({ reason: 'no_rule' });
  });

  it('are not written until an administrator saves', async () => {
    const node = await startNode();
    await node.search();
    for (const path of ['rules', 'settings', 'stats', 'advice', 'health']) await node.ask(`GET ${path}`);
    await clock.pass(60_000);
    expect(node.saved.saves).toBe(0);
  });

  it('reach another node within 10 s', async () => {
    const [a, b] = await twoNodes();
    await a.saveRules(never);
    expect(await a.search()).toMatchObject({ reason: 'never' });
    await clock.pass(9000);
    expect(await b.search()).toMatchObject({ reason: 'never' });
  });

  it('can be read, edited and sent back whole', async () => {
    const node = await startNode();
    await node.saveRules(minute);
    expect(
      await node.ask('PUT rules', { body: { ...(await node.ask('GET rules')), rules: never } }),
    ).toMatchObject({ rules: never });
  });

  it('are saved by only one of two administrators who read the same version', async () => {
    const [a, b] = await twoNodes();
    const { version } = await a.ask('GET rules');
    const replies = await settled(
      Promise.all([
        a.call('PUT rules', { body: { version, rules: never } }),
        b.call('PUT rules', { body: { version, rules: minute } }),
      ]),
    );
    expect(replies.map(({ status }) => status)).toEqual([200, 409]);
    expect((await b.ask('GET rules')).rules).toEqual(never);
  });

  it('refuse an old version although they were changed back, and after an edit by hand', async () => {
    const node = await startNode();
    const first = await node.saveRules(minute);
    await node.saveRules(never);
    const third = await node.saveRules(minute);
    expect(await node.call('PUT rules', { body: first })).toMatchObject({ status: 409 });
    node.saved.overwrite(node.saved.text.replace('1m', '2m'));
    expect(await node.call('PUT rules', { body: third })).toMatchObject({ status: 409 });
  });

  it('keep their version through saves of settings and purges, and no concurrent save is lost', async () => {
    const [a, b] = await twoNodes();
    const { version } = await a.ask('GET rules');
    await b.ask('PUT settings', { body: { viewerControl: false } });
    await b.ask('POST purge', { body: {} });
    await settled(
      Promise.all([
        b.ask('PUT settings', { body: { memory: { size: '8mb' } } }),
        a.ask('PUT rules', { body: { version, rules: minute } }),
        a.ask('PUT settings', { body: { admission: { cheapUses: 7 } } }),
      ]),
    );
    expect((await b.ask('GET rules')).rules).toEqual(minute);
    expect(await b.ask('GET settings')).toMatchObject({
      viewerControl: false,
      memory: { size: '8mb' },
      admission: { cheapUses: 7 },
    });
  });

  it.each([
    [{ rules: [{ id: 'a' }, { id: 'b', ttl: 'soon' }] }, 'rules[1].ttl'],
    [{ rules: [{ id: 'a', modifiers: [{ key: 'x', action: 'shout' }] }] }, 'rules[0].modifiers[0].action'],
    [{ rules: undefined }, 'rules'],
    [{ rules: [], version: undefined }, 'version'],
    [{ rules: [], rule: [] }, 'rule'],
  ])('refuse %j by naming %s, and change nothing', async (change, field) => {
    const node = await startNode();
    const body = JSON.parse(JSON.stringify({ version: (await node.ask('GET rules')).version, ...change }));
    expect(await node.call('PUT rules', { body })).toMatchObject({
      status: 400,
      body: { message: expect.stringContaining(field), problems: [{ field }] },
    });
    expect(node.saved.saves).toBe(0);
  });

  it('may use a registered modifier, and a node without it says so', async () => {
    const [a, b] = await twoNodes();
    a.cache.registerModifier('shout', (part) => part);
    expect(() => a.cache.registerModifier('shout', (part) => part)).toThrow('already');
    expect(() => a.cache.registerModifier('round', (part) => part)).toThrow('already');
    expect(
      (await a.saveRules([{ id: 'loud', modifiers: [{ key: 'size', action: 'shout' }] }])).modifiers,
    ).toEqual(['shout']);
    await clock.pass(9000);
    expect(await a.search()).toMatchObject({ status: 'miss' });
    expect((await b.ask('GET health')).notices).toMatchObject([{ id: 'unknown_modifier' }]);
  });
});

describe.each([
  ['cut short', '{"format":1,"rules":[{"id"', 'damaged'],
  ['empty', '', 'damaged'],
  ['null', 'null', 'damaged'],
  ['holding a bad rule', '{"format":1,"rules":[{"id":"a","ttl":5}]}', 'damaged'],
  ['widening sharing', '{"format":1,"settings":{"sharing":"permissions"}}', 'damaged'],
  ['naming a log file', '{"format":1,"settings":{"requestLog":{"file":"log"}}}', 'damaged'],
  ['of a newer format', '{"format":2,"policies":[]}', 'newer_format'],
])('saved state that is %s', (_name, text, kind) => {
  it('is reported and kept, and nothing is cached', async () => {
    const node = await startNode({ saved: savedInMemory(text), settings: { sharing: 'user' } });
    expect(await node.search()).toMatchObject({ reason: 'rules_unavailable' });
    expect(node.cache.settings()).toMatchObject({
      sharing: 'user',
      requestLog: expect.not.objectContaining({ file: 'log' }),
    });
    const { version, problem } = await node.ask('GET rules');
    expect(problem.kind).toBe(kind);
    expect(await node.ask('GET health')).toMatchObject({ status: 'danger' });
    expect(await node.call('PUT rules', { body: { version, rules: minute } })).toMatchObject({ status: 409 });
    expect(await node.call('PUT settings', { body: { caching: true } })).toMatchObject({ status: 409 });
    expect(await node.ask('POST purge', { body: {} })).toHaveProperty('warning');
    await clock.pass(60_000);
    expect((await node.ask('GET saved_state')).text).toBe(text);
    expect(node.logger.lines.filter((line) => line.startsWith('error'))).toHaveLength(1);
  });

  it('can be replaced on purpose, without being lost', async () => {
    const node = await startNode({ saved: savedInMemory(text) });
    await node.ask('PUT rules', {
      body: { version: (await node.ask('GET rules')).version, rules: never, replace_damaged: true },
    });
    await node.saveRules(minute);
    expect(await node.search()).toMatchObject({ status: 'miss' });
    expect((await node.ask('GET saved_state')).replaced).toEqual([{ at: node.clock.now(), text }]);
  });
});

it('keeps caching switched off when damaged rules are replaced', async () => {
  const node = await startNode({
    saved: savedInMemory('{"format":1,"rules":7,"settings":{"caching":false}}'),
  });
  await node.ask('PUT rules', {
    body: { version: (await node.ask('GET rules')).version, rules: minute, replace_damaged: true },
  });
  expect(await node.search()).toMatchObject({ reason: 'disabled' });
});

describe.each([
  ['fails', () => Promise.reject(new Error('no shard'))],
  ['hangs', () => new Promise(() => undefined)],
])('when reading the saved state %s', (_name, fault) => {
  it('caching goes on for less than 10 s, then pauses until it works again', async () => {
    const node = await startNode({ settings: { rules: [{ id: 'hour', ttl: '1h' }] } });
    await node.search();
    node.saved.fault = fault;
    await clock.pass(5000);
    expect(await node.search()).toMatchObject({ status: 'hit' });
    await clock.pass(5000);
    expect(await node.search()).toMatchObject({ reason: 'rules_unavailable' });
    expect((await node.ask('GET health')).notices).toMatchObject([{ id: 'saved_state', level: 'danger' }]);
    await clock.pass(60_000);
    expect(node.logger.lines.filter((line) => line.includes('cannot be read'))).toHaveLength(1);

    node.saved.fault = undefined;
    await clock.pass(15_000);
    expect(await node.search()).toMatchObject({ status: 'hit' });
  });

  it('the node starts all the same, and never falls back on the default rules', async () => {
    const saved = Object.assign(savedInMemory(), { fault });
    const [node] = await Promise.all([startNode({ saved }), clock.pass(10_000)]);
    expect(await node.search()).toMatchObject({ reason: 'rules_unavailable' });
    const replies = Promise.all([node.call('GET rules'), node.call('PUT settings', { body: {} })]);
    await clock.pass(10_000);
    expect(await replies).toMatchObject([{ status: 503 }, { status: 503 }]);
  });
});

it('does not let a slow read undo a save', async () => {
  const node = await startNode();
  const { load } = node.saved;
  node.saved.load = async () => {
    node.saved.load = load;
    const found = await load();
    await sleep(clock, 1000);
    return found;
  };
  await clock.pass(2000);
  await node.saveRules(never);
  await clock.pass(1500);
  expect(await node.search()).toMatchObject({ reason: 'never' });
});

describe('run-time settings', () => {
  it('take effect here at once, on other nodes within 10 s, and after a restart', async () => {
    const [a, b] = await twoNodes();
    await a.ask('PUT settings', { body: { caching: false, viewerControl: false, memory: { size: '2mb' } } });
    expect(await a.search()).toMatchObject({ reason: 'disabled' });
    await clock.pass(9000);
    for (const node of [b, await startNode({ saved: a.saved })]) {
      expect(await node.search()).toMatchObject({ reason: 'disabled' });
      expect(await node.ask('GET viewer', { canManage: false })).toEqual({ enabled: false });
      expect((await node.ask('GET stats')).details.memory_limit_in_bytes).toBe(2 * 2 ** 20);
    }
  });

  it('can be sent back whole, and go back to the settings file with null', async () => {
    const node = await startNode({ settings: { memory: { size: '4mb', maxEntries: 77 } } });
    const configured = await node.ask('GET settings');
    const changed = { ...configured, memory: { size: '1mb' } };
    expect(await node.ask('PUT settings', { body: changed })).toEqual(changed);
    expect(node.cache.settings().memory).toMatchObject({ size: '1mb', maxEntries: 77 });
    expect(await node.ask('PUT settings', { body: { memory: { size: null } } })).toEqual(configured);
    expect((await node.ask('GET settings/sources')).saved).not.toHaveProperty('memory');
  });

  it.each([undefined, '2h'])(
    'leave expireAfterAccess at %s, as the settings file has it',
    async (expireAfterAccess) => {
      const node = await startNode({ settings: { memory: expireAfterAccess ? { expireAfterAccess } : {} } });
      await node.ask('PUT settings', { body: await node.ask('GET settings') });
      expect(node.cache.settings().memory.expireAfterAccess).toBe(expireAfterAccess);
      const { body } = await node.call('PUT settings', { body: { memory: { expireAfterAccess: '1h' } } });
      expect(body.message).toContain('memory.expireAfterAccess: can be set only in the settings file');
    },
  );

  it.each([
    [{ sharing: 'permissions' }, 'sharing'],
    [{ memcached: { servers: ['127.0.0.1:1'] } }, 'memcached'],
    [{ unreadableRightsTtl: '7d' }, 'unreadableRightsTtl'],
    [{ requestLog: { file: 'log' } }, 'requestLog.file'],
    [{ requestLog: { index: 'other' } }, 'requestLog.index'],
    [{ requestLog: { cluster: { url: 'http://127.0.0.1:1' } } }, 'requestLog.cluster'],
    [{ requestLog: { output: 'file' } }, 'requestLog.output'],
    [{ memory: { size: '900gb' } }, 'memory.size'],
    [{ memory: { size: 'lots' } }, 'memory.size'],
    [{ memory: 5 }, 'memory'],
    [{ caching: {} }, 'caching'],
    [{ caching: { on: true } }, 'caching'],
    [{ slices: { verify: 2 } }, 'slices.verify'],
    [JSON.parse('{"__proto__":{"caching":false}}'), '__proto__'],
    [[], ''],
  ])('refuse %j', async (body, field) => {
    const node = await startNode();
    expect(await node.call('PUT settings', { body })).toMatchObject({
      status: 400,
      body: { problems: [{ field }] },
    });
    expect(node.saved.saves).toBe(0);
  });

  it('cannot be made to take all memory by whoever can write the saved state', async () => {
    const node = await startNode({
      saved: savedInMemory('{"format":1,"settings":{"memory":{"size":"900gb"}}}'),
    });
    expect(node.cache.settings().memory.size).toBe('50%');
  });
});
