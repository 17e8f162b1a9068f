import { createHash } from 'node:crypto';
import { mkdir, readFile, rename, stat, writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { build } from 'esbuild';

const ROOT = join(__dirname, '..');
const PAGE_FOLDER = join(ROOT, 'dist/page');

/** Lists what the page was built from, to tell when it is out of date. */
const PAGE_RECORD = join(ROOT, '.cache/page.json');

const pageHtml = (files: string[]): string => `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Query Cache</title>
<link rel="icon" href="data:,">
${files.includes('app.css') ? '<link rel="stylesheet" href="app.css">' : ''}
<div id="root"></div>
<script src="app.js"></script>
</html>
`;

const fingerprintOf = async (files: string[]): Promise<string> => {
  const states = await Promise.all(files.map((file) => stat(join(ROOT, file))));
  const facts = states.map(({ mtimeMs, size }) => [mtimeMs, size]);
  return createHash('sha256').update(JSON.stringify(facts)).digest('hex');
};

const isPageCurrent = async (): Promise<boolean> => {
  const record = JSON.parse(await readFile(PAGE_RECORD, 'utf8')) as { files: string[]; fingerprint: string };
  return record.fingerprint === (await fingerprintOf(record.files));
};

/** Test processes may build at the same time, and none may see half a file. */
const replaceFile = async (path: string, content: string | Uint8Array): Promise<void> => {
  const draft = join(ROOT, '.cache', `${basename(path)}.${process.pid}`);
  await writeFile(draft, content);
  await rename(draft, path);
};

/** Bundles the proxy's page unless that is up to date, and gives its folder. */
export const buildPage = async (): Promise<string> => {
  if (await isPageCurrent().catch(() => false)) return PAGE_FOLDER;
  const { outputFiles, metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: { app: 'public/standalone/index.tsx' },
    outdir: PAGE_FOLDER,
    bundle: true,
    minify: true,
    target: 'es2021',
    define: { 'process.env.NODE_ENV': '"production"', global: 'globalThis' },
    write: false,
    metafile: true,
    logLevel: 'error',
  });
  const outputs = new Map(outputFiles.map(({ path, contents }) => [basename(path), contents]));
  outputs.set('index.html', Buffer.from(pageHtml([...outputs.keys()])));

  await Promise.all([PAGE_FOLDER, join(ROOT, '.cache')].map((folder) => mkdir(folder, { recursive: true })));
  for (const [name, content] of outputs) {
    await replaceFile(join(PAGE_FOLDER, name), content);
    await replaceFile(join(PAGE_FOLDER, `${name}.gz`), await promisify(gzip)(content));
  }
  const files = [
    ...Object.keys(metafile.inputs).filter((file) => /^(public|common)\//.test(file)),
    ...[...outputs.keys()].map((name) => `dist/page/${name}`),
    'package-lock.json',
    'scripts/bundle.ts',
  ];
  await replaceFile(PAGE_RECORD, JSON.stringify({ files, fingerprint: await fingerprintOf(files) }));
  return PAGE_FOLDER;
};

/** Fills `dist/` with what the installed `query-cache` command runs. */
export const buildPackage = async (): Promise<void> => {
  await buildPage();
  await build({
    absWorkingDir: ROOT,
    entryPoints: ['scripts/command.ts'],
    outdir: 'dist',
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
    logLevel: 'error',
  });
};
