import { unzipSync } from 'fflate';
import {
  chmodSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'fs';
import { isBuiltin } from 'module';
import { tmpdir } from 'os';
import { dirname, join } from 'path';
import { runInNewContext } from 'vm';
import { version } from '../../package.json';
import { runBuildCommand, runInstallCommand } from '.';

const scratch = mkdtempSync(join(tmpdir(), 'query-cache build-'));
afterAll(() => rmSync(scratch, { recursive: true }));

const quietly = () => undefined;

const write = (path, text) => {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
};

describe.each([
  ['kibana', '9.1.3', 'kibana/queryCache/', '__kbn'],
  ['osd', '2.19.0', 'opensearch-dashboards/queryCache/', '__osd'],
])('the zip for %s %s', (kind, hostVersion, folder, globals) => {
  let zip, files;
  const text = (name) => Buffer.from(files[folder + name]).toString();

  beforeAll(async () => {
    await runBuildCommand([`--${kind}=${hostVersion}-SNAPSHOT`, '--out', scratch], quietly);
    zip = readFileSync(join(scratch, `queryCache-${kind}-${hostVersion}.zip`));
    files = unzipSync(zip);
  });

  it('has a manifest with only the keys that the host knows', () => {
    const common = {
      id: 'queryCache',
      version,
      configPath: ['query_cache'],
      server: true,
      ui: true,
      requiredPlugins: ['data', 'management'],
    };
    expect(JSON.parse(text(kind === 'osd' ? 'opensearch_dashboards.json' : 'kibana.json'))).toEqual(
      kind === 'osd'
        ? { ...common, opensearchDashboardsVersion: hostVersion }
        : {
            ...common,
            kibanaVersion: hostVersion,
            owner: { name: expect.any(String) },
            description: expect.any(String),
            optionalPlugins: ['features', 'security', 'spaces'],
          },
    );
  });

  it('gives every file a Unix mode', () => {
    const modes = [];
    for (let at = zip.readUInt32LE(zip.length - 6); zip.readUInt32LE(at) === 0x02014b50;) {
      modes.push(zip.readUInt32LE(at + 38) >>> 16);
      at += 46 + zip.readUInt16LE(at + 28) + zip.readUInt16LE(at + 30) + zip.readUInt16LE(at + 32);
    }
    expect(modes).toEqual(Object.keys(files).map(() => 0o100644));
  });

  it('has an entry under 15 kB that registers without any shared library, and names no chunk', () => {
    const entry = text('target/public/queryCache.plugin.js');
    expect(Buffer.byteLength(entry)).toBeLessThan(15_000);
    const define = jest.fn();
    runInNewContext(entry, { [`${globals}Bundles__`]: { define } });
    const [[key, load]] = define.mock.calls;
    expect([key, typeof load().plugin().setup]).toEqual(['plugin/queryCache/public', 'function']);

    const chunks = JSON.parse(text('target/public/chunks.json'));
    expect(Object.keys(chunks)).toEqual(['management', 'viewer_control']);
    for (const file of Object.values(chunks)) {
      expect(text(`target/public/${file}`)).toContain(`${globals}SharedDeps__.React`);
      expect(entry).not.toContain(file);
    }
  });

  it("has a server that needs nothing but Node and the host's rxjs", () => {
    const required = [...text('server/index.js').matchAll(/\brequire\("([^"]+)"\)/g)].map(([, name]) => name);
    expect([...new Set(required.filter((name) => !isBuiltin(name)))].sort()).toEqual([
      'rxjs',
      'rxjs/operators',
    ]);
  });
});

it.each([
  [[], 'Name the host'],
  [['--kibana'], '--kibana needs a value'],
  [['--kibana', '8.12'], '"8.12" is not a whole Kibana version'],
  [['--kibana', '../8.12.2'], 'is not a whole Kibana version'],
  [['--kibana', '7.17.0'], 'runs on Kibana 8 and 9'],
  [['--osd', '8.12.2'], 'runs on OpenSearch Dashboards 2 and 3'],
  [['8.12.2'], '"8.12.2" is not an option'],
])('build refuses %j', async (argv, message) => {
  await expect(runBuildCommand(argv, quietly)).rejects.toThrow(message);
});

describe('install-plugin', () => {
  /** Like the real one, it refuses to install over a copy, and fails if there is a file named `broken`. */
  const INSTALLER = `#!${process.execPath}
    const fs = require('fs');
    const plugin = __dirname + '/../plugins/queryCache';
    if (fs.existsSync(plugin)) process.exit(70);
    fs.mkdirSync(plugin);
    if (fs.existsSync(__dirname + '/../broken')) throw new Error('No space left');
    fs.copyFileSync(new URL(process.argv[3]), plugin + '/archive.zip');`;

  const hostNamed = (name, product = 'kibana') => {
    const home = join(scratch, name);
    write(join(home, 'package.json'), JSON.stringify({ name: product, version: '8.12.2' }));
    write(join(home, 'bin/kibana-plugin'), INSTALLER);
    chmodSync(join(home, 'bin/kibana-plugin'), 0o755);
    write(join(home, 'plugins/queryCache/old'), '');
    return home;
  };

  it("replaces an older copy with one for the host's version", async () => {
    const home = hostNamed('upgraded');
    const print = jest.fn();
    await runInstallCommand([home], print);
    expect(readdirSync(join(home, 'plugins'), { recursive: true })).toEqual([
      'queryCache',
      'queryCache/archive.zip',
    ]);
    const files = unzipSync(readFileSync(join(home, 'plugins/queryCache/archive.zip')));
    expect(JSON.parse(Buffer.from(files['kibana/queryCache/kibana.json'])).kibanaVersion).toBe('8.12.2');
    expect(print.mock.calls).toEqual([['Replaced Query Cache in Kibana 8.12.2. Restart Kibana to load it.']]);
  });

  it("keeps the older copy when the installer fails, and passes on the installer's words", async () => {
    const home = hostNamed('failing');
    write(join(home, 'broken'), '');
    await expect(runInstallCommand([home], quietly)).rejects.toThrow('No space left');
    expect(readdirSync(join(home, 'plugins'), { recursive: true })).toEqual(['queryCache', 'queryCache/old']);
  });

  it('says what is wrong with the folder, and changes nothing', async () => {
    const install = (...argv) => runInstallCommand(argv, quietly);
    await expect(install()).rejects.toThrow('Usage: install-plugin HOST_DIR');
    await expect(install(join(scratch, 'nowhere'))).rejects.toThrow('There is no folder');
    await expect(install(hostNamed('other', 'grafana'))).rejects.toThrow('holds neither Kibana nor');
    const home = hostNamed('bare');
    rmSync(join(home, 'bin'), { recursive: true });
    await expect(install(home)).rejects.toThrow('kibana-plugin, is missing');
    expect(existsSync(join(home, 'plugins/queryCache/old'))).toBe(true);
  });
});
