import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { settingsFromArguments } from './command';

const folder = mkdtempSync(join(tmpdir(), 'query-cache-settings-'));
const file = join(folder, 'site.yml');
const UPSTREAM = 'upstream: http://localhost:9200\n';

const read = (content: string | Buffer, ...argv: string[]) => {
  writeFileSync(file, content);
  return settingsFromArguments(['--config', file, ...argv]);
};

afterAll(() => rmSync(folder, { recursive: true }));

describe('a settings file', () => {
  const text = `${UPSTREAM}rules:\n  - id: größe\n    ttl: 5m\n`;

  it.each([
    ['a byte-order mark', Buffer.from(`\ufeff${text}`)],
    ['CRLF', Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE without a mark', Buffer.from(text, 'utf16le').swap16()],
  ])('reads the same with %s', (_name, bytes) => {
    expect(read(bytes)).toEqual(read(text));
    expect(read(bytes).rules).toEqual([{ id: 'größe', ttl: '5m' }]);
  });

  it.each([
    ['\n# note\nmemroy: {}', 'line 4: memroy is not a known key'],
    ['memory:\n  siez: 1gb', 'line 3: memory.siez is not a known key'],
    [
      'rules:\n  - id: a\n  - id: b\n    match:\n      indx: x',
      'line 6: rules[1].match.indx is not a known key',
    ],
    ['rules:\n  - id: a\n  - ttl: 5m', 'line 4: rules[1].id is required'],
    ['port: 1\nport: 2', 'line 3: Map keys must be unique'],
    ['port: 70000', 'line 2: port must be a whole number'],
    ['memory:\n\tsize: 1gb', 'line 3: Tabs are not allowed'],
    ['clusters:\n  - nodes: localhost:9200', 'line 3: clusters[0].nodes[0] must be an address'],
    ['clusters:\n  - nodes: http://other:9200', 'line 3: clusters[0].path is also used by another cluster'],
    ['clusters:\n  - { path: /_x, nodes: "http://a" }', 'line 3: clusters[0].path must be'],
    ['admin: { cluster: /eu }', 'line 2: admin.cluster must be the path of one of the clusters'],
    ['harmlessHeaders: Authorization', 'line 2: harmlessHeaders[0] must be'],
    ['rules:\n  - id: a\n    match: { index: *-logs }', 'line 4: Text that starts with * needs quotes'],
    ['dataDir: ‘/var/lib/cache’', 'line 2: Curly quotes would become part of the value'],
    [
      'rules:\n  - id: a\n    match:\n      index:\n        -billing-*',
      'line 6: This value has no space after its -',
    ],
  ])('names the fault in %j', (more, message) => {
    expect(() => read(UPSTREAM + more)).toThrow(`${file}, ${message}`);
  });

  it.each([
    'probeAuth: { username: a, password: "hunter2 }',
    'probeAuth: { username: a, password: !hunter2 }',
    'probeAuth: { username: a, password: *hunter2 }',
    'probeAuth:\n  password: |hunter2',
    'probeAuth: { username: a, password: "${hunter2!}" }',
    'probeAuth: { username: a, password: "hunter2${UNSET}" }',
    'probeAuth: { username: a, password: “hunter2” }',
    'clusters: [{ path: /a, nodes: "http://a:hunter2@b" }]',
  ])('is never quoted where it may hold a password: %s', (more) => {
    expect(() => read(UPSTREAM + more)).toThrow(file);
    expect(() => read(UPSTREAM + more)).not.toThrow('hunter2');
  });

  it('has its paths taken from its own folder', () => {
    const settings = read(
      `${UPSTREAM}dataDir: kept\nupstreamTls: { ca: ca.pem }\nlog: { file: /var/log/a }\nrequestLog: { file: requests.log }\n` +
        `memcached: { servers: ["a:1"], secret: ${'s'.repeat(32)}, tls: { certificateAuthority: m.pem } }`,
    );
    expect(settings).toMatchObject({
      dataDir: join(folder, 'kept'),
      clusters: [{ tls: { ca: join(folder, 'ca.pem') } }],
      log: { file: '/var/log/a' },
      requestLog: { file: join(folder, 'requests.log') },
      memcached: { tls: { certificateAuthority: join(folder, 'm.pem') } },
    });
  });

  it('gives each cluster the defaults that it does not replace', () => {
    const { clusters } = read(
      `${UPSTREAM}timeouts: { connect: 1s }\nclusters: [{ path: /eu, nodes: "http://eu", timeouts: { response: 9s } }]`,
    );
    expect(clusters.map(({ timeouts }) => timeouts)).toEqual([
      { connect: '1s', response: '9s' },
      { connect: '1s', response: '5m' },
    ]);
  });

  it('may be empty, and gives way to the command line', () => {
    expect(read('# nothing\n', '--upstream', 'http://a').host).toBe('127.0.0.1');
    expect(
      read(`${UPSTREAM}port: 1\nmemory:\n`, '--port=2', '--upstream', 'http://a', '--upstream', 'http://b'),
    ).toMatchObject({
      port: 2,
      clusters: [{ nodes: ['http://a', 'http://b'] }],
    });
  });

  it('is valid in the example, with every comment taken out too', () => {
    const example = readFileSync(join(__dirname, '../../examples/query-cache.yml'), 'utf8');
    expect(read(example).clusters).toHaveLength(1);
    process.env.PROBE_PASSWORD = process.env.ROLES_PASSWORD = 'a password';
    expect(read(example.replace(/^# (?=[a-z]\w*:| )/gm, '')).clusters).toHaveLength(2);
    delete process.env.PROBE_PASSWORD;
    delete process.env.ROLES_PASSWORD;
  });
});

describe('a variable in a settings file', () => {
  const VARIABLES = {
    HIDDEN: 'billing-*',
    DIGITS: '0123',
    OFF: 'false',
    EMPTY: '',
    NESTED: '${HIDDEN}',
    YAML: 'a: [b # c',
    A_VARIABLE_WITH_A_LONG_ENOUGH_NAME: 's'.repeat(32),
  };
  beforeAll(() => Object.assign(process.env, VARIABLES));
  afterAll(() => Object.keys(VARIABLES).forEach((name) => Reflect.deleteProperty(process.env, name)));

  it('is expanded in rules and secrets', () => {
    expect(
      read(
        `${UPSTREAM}rules: [{ id: a, match: { index: ["\${HIDDEN}", "x-\${DIGITS}"] } }]\n` +
          'memcached:\n  servers: [a]\n  secret: ${A_VARIABLE_WITH_A_LONG_ENOUGH_NAME}',
      ),
    ).toMatchObject({
      rules: [{ match: { index: ['billing-*', 'x-0123'] } }],
      memcached: { secret: 's'.repeat(32) },
    });
  });

  it.each([
    ['${UNSET:logs-*}', 'logs-*'],
    ['${HIDDEN:other}', 'billing-*'],
    ['a${EMPTY:other}', 'a'],
    ['$${HIDDEN}', '${HIDDEN}'],
    ['${NESTED}', '${HIDDEN}'],
    ['${YAML}', 'a: [b # c'],
    ['${DIGITS}', '0123'],
    ['pa$$word$HIDDEN${', 'pa$$word$HIDDEN${'],
  ])('reads %s as %s', (written, password) => {
    const { clusters } = read(`${UPSTREAM}probeAuth:\n  username: a\n  password: ${written}`);
    expect(clusters[0].probeAuth.password).toBe(password);
  });

  it('gives a number or a switch where the setting is one', () => {
    expect(
      read(`${UPSTREAM}port: \${DIGITS}\nrules:\n  - id: \${DIGITS}\n    enabled: "\${OFF}"`),
    ).toMatchObject({ port: 123, rules: [{ id: '0123', enabled: false }] });
  });

  it.each([
    ['host: ${UNSET}', 'line 2: The environment variable UNSET is not set'],
    ['host: ${toString}', 'line 2: The environment variable toString is not set'],
    ['host: ${UNSET:-a}', 'line 2: A variable is written ${NAME} or ${NAME:default}'],
    ['port: ${HIDDEN}', 'line 2: port must be a whole number'],
    ['rules: [{ id: a, match: { index: "${EMPTY}" } }]', 'line 2: rules[0].match.index must be a pattern'],
    ['rules: [{ id: a, match: { index: ${HIDDEN} } }]', 'line 2: A variable inside { } or [ ] needs quotes'],
    ['allowedHosts: [${HIDDEN}]', 'line 2: A variable inside { } or [ ] needs quotes'],
  ])('stops the start at %s', (more, message) => {
    expect(() => read(UPSTREAM + more)).toThrow(`${file}, ${message}`);
  });
});

it.each([
  [[], 'Give the cluster with --upstream'],
  [['--upstream'], '--upstream needs a value'],
  [['--upstream', 'localhost:9200'], '--upstream must be an address'],
  [['--upstream', 'http://a', '--port', 'eighty'], '--port must be a whole number'],
  [['--upstrem=http://a'], 'There is no option --upstrem.'],
  [['--config', join(folder, 'absent.yml')], 'absent.yml: ENOENT'],
])('refuses the command line %j', (argv, message) => {
  expect(() => settingsFromArguments(argv)).toThrow(message);
});
