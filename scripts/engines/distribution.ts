import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { chmod, mkdir, mkdtemp, readdir, readFile, rename, rm, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { unzipSync } from 'fflate';
import type { Java } from './java';
import { cacheFolder, findProgram, MissingProgramError } from './programs';

export interface Distribution {
  product: 'opensearch' | 'elasticsearch';
  title: string;
  version: string;
  oldestJava: number;
  /** Whether the scripting language has to be assembled from separate jars. */
  addPainless?: boolean;
}

/** For each product, the first that the machine's Java can run is used. */
export const DISTRIBUTIONS: Distribution[] = [
  { product: 'opensearch', title: 'OpenSearch', version: '3.6.0', oldestJava: 21 },
  { product: 'opensearch', title: 'OpenSearch', version: '2.19.6', oldestJava: 17, addPainless: true },
  { product: 'elasticsearch', title: 'Elasticsearch', version: '8.19.21', oldestJava: 17 },
];

const COPY_GOAL = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy';

const pomFor = (artifacts: string[]): string => {
  const items = artifacts.map((artifact) => {
    const [group, name, version, type = 'jar'] = artifact.split(':');
    return `<artifactItem><groupId>${group}</groupId><artifactId>${name}</artifactId>
      <version>${version}</version><type>${type}</type></artifactItem>`;
  });
  return `<project><modelVersion>4.0.0</modelVersion>
    <groupId>local</groupId><artifactId>engine</artifactId><version>1</version>
    <build><plugins><plugin><artifactId>maven-dependency-plugin</artifactId><version>3.6.1</version>
      <configuration><artifactItems>${items.join('')}</artifactItems></configuration>
    </plugin></plugins></build></project>`;
};

/** Maven does the fetching, so that the user's mirrors, proxies and local repository all apply. */
const download = async (artifacts: string[], target: string, work: string, java: Java): Promise<void> => {
  const maven = findProgram('mvn');
  if (!maven) {
    throw new MissingProgramError(
      'The search engine is fetched with Maven, and `mvn` was not found. ' +
        'Install it (apt-get install maven, or brew install maven).',
    );
  }
  await writeFile(join(work, 'pom.xml'), pomFor(artifacts));
  await promisify(execFile)(maven, ['-B', '-q', COPY_GOAL, `-DoutputDirectory=${target}`], {
    cwd: work,
    env: { ...process.env, JAVA_HOME: java.home },
  }).catch(({ stdout, message }: Error & { stdout?: string }) => {
    throw new Error(`Maven could not fetch ${artifacts.join(', ')}:\n${stdout || message}`);
  });
};

const unpack = async (archive: string, target: string): Promise<void> => {
  const files = unzipSync(await readFile(archive), { filter: ({ name }) => !name.endsWith('/') });
  for (const [name, bytes] of Object.entries(files)) {
    const path = join(target, name);
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, bytes);
  }
};

const addPainless = async (home: string, version: string, work: string, java: Java): Promise<void> => {
  const module = join(home, 'modules/lang-painless');
  const jars = [
    `org.opensearch.plugin:lang-painless:${version}`,
    `org.opensearch.plugin:opensearch-scripting-painless-spi:${version}`,
    'org.antlr:antlr4-runtime:4.13.1',
    ...['', '-analysis', '-commons', '-tree', '-util'].map((part) => `org.ow2.asm:asm${part}:9.7`),
  ];
  await download(jars, module, work, java);
  const descriptor = [
    'name=lang-painless',
    'description=Painless',
    'classname=org.opensearch.painless.PainlessPlugin',
    'java.version=11',
    `version=${version}`,
    `opensearch.version=${version}`,
  ];
  await writeFile(join(module, 'plugin-descriptor.properties'), descriptor.join('\n'));
  const grants = ['createClassLoader', 'getClassLoader'].map(
    (name) => `permission java.lang.RuntimePermission "${name}";`,
  );
  await writeFile(join(module, 'plugin-security.policy'), `grant { ${grants.join(' ')} };`);
};

/** Whatever the umask, the user that the engine runs as has to read it. */
const openToAll = async (folder: string): Promise<void> => {
  await chmod(folder, 0o755);
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) await openToAll(path);
    else await chmod(path, folder.endsWith('/bin') ? 0o755 : 0o644);
  }
};

/** The folder that holds the unpacked engine. It appears whole or not at all, so runs can share it. */
export const provideDistribution = async (
  { product, title, version, addPainless: needsPainless }: Distribution,
  java: Java,
  report: (line: string) => void,
): Promise<string> => {
  const name = `${product}-${version}`;
  const home = join(cacheFolder(), name);
  if (existsSync(home)) return home;

  report(`Fetching ${title} ${version} with Maven into ${cacheFolder()} (first run only)`);
  if (await mkdir(cacheFolder(), { recursive: true })) await chmod(cacheFolder(), 0o755);
  const work = await mkdtemp(join(cacheFolder(), 'download-'));
  try {
    await download(
      [`org.${product}.distribution.integ-test-zip:${product}:${version}:zip`],
      work,
      work,
      java,
    );
    await unpack(join(work, `${name}.zip`), work);
    const unpacked = join(work, name);
    await Promise.all(
      ['plugins', 'logs'].map((folder) => mkdir(join(unpacked, folder), { recursive: true })),
    );
    if (needsPainless) await addPainless(unpacked, version, work, java);
    await openToAll(unpacked);
    await rename(unpacked, home).catch((error: unknown) => {
      if (!existsSync(home)) throw error;
    });
    return home;
  } finally {
    await rm(work, { recursive: true, force: true });
  }
};
