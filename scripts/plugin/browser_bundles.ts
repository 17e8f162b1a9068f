import type { BuildOptions, Plugin } from 'esbuild';
import { build } from 'esbuild';
import { basename, join, relative, resolve } from 'path';
import { PLUGIN_ID } from '../../common/host_protocol';
import type { HostKind } from './target';
import { HOSTS } from './target';

/** Libraries that a page must hold only once, by their keys among the host's shared ones. */
const SHARED: Record<string, string> = {
  react: 'React',
  'react-dom': 'ReactDom',
  '@elastic/eui': 'ElasticEui',
  moment: 'Moment',
};

/** Maps each lazy module to its file, whose name holds a hash. */
const CHUNK_LIST = 'chunks.json';

const sharedLibraries = (globals: string): Plugin => ({
  name: 'shared-libraries',
  setup(bundler) {
    bundler.onResolve({ filter: /^(react|react-dom|@elastic\/eui|moment)(\/|$)/ }, ({ path }) =>
      SHARED[path] ? { path, namespace: 'shared' } : { errors: [{ text: `The hosts do not share ${path}` }] },
    );
    bundler.onLoad({ filter: /./, namespace: 'shared' }, ({ path }) => ({
      contents: `module.exports = ${globals}SharedDeps__.${SHARED[path]};`,
    }));
  },
});

/**
 * Takes each `import()` out of the entry, and adds its module to `found`. In its place goes a module with a
 * `then`, which the promise of the import follows.
 *
 * OSD lets browsers keep the entry for a year, across upgrades of a plugin. So the entry names no chunk, and
 * asks the server for the list.
 */
const lazyModules = (globals: string, found: Set<string>): Plugin => ({
  name: 'lazy-modules',
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'dynamic-import') return undefined;
      found.add(resolve(resolveDir, path));
      return { path: basename(path), namespace: 'lazy' };
    });
    bundler.onLoad({ filter: /./, namespace: 'lazy' }, ({ path }) => ({
      contents: `export const then = (resolve, reject) => {
        const folder = new URL(${globals}PublicPath__.${PLUGIN_ID}, location.href);
        fetch(new URL('${CHUNK_LIST}', folder), { cache: 'no-cache' })
          .then((reply) => reply.json())
          .then((chunks) => import(new URL(chunks[${JSON.stringify(path)}], folder).href))
          .then(resolve, reject);
      };`,
    }));
  },
});

/** The files of `target/public`, by name. */
export const browserBundles = async (root: string, kind: HostKind): Promise<Record<string, Uint8Array>> => {
  const { globals } = HOSTS[kind];
  const outdir = join(root, 'target');
  const options = {
    absWorkingDir: root,
    outdir,
    bundle: true,
    minify: true,
    write: false,
    target: 'es2020',
    jsx: 'transform',
    logLevel: 'silent',
    define: { 'process.env.NODE_ENV': '"production"' },
  } satisfies BuildOptions;

  const lazy = new Set<string>();
  const entry = await build({
    ...options,
    stdin: {
      resolveDir: join(root, 'public'),
      contents: `import { plugin } from '.';
        const key = 'plugin/${PLUGIN_ID}/public';
        ${globals}Bundles__.define(key, () => ({ plugin }), key);`,
    },
    format: 'iife',
    plugins: [sharedLibraries(globals), lazyModules(globals, lazy)],
  });
  const chunks = await build({
    ...options,
    entryPoints: [...lazy].sort().map((path) => ({ in: path, out: basename(path) })),
    entryNames: '[name].[hash]',
    format: 'esm',
    plugins: [sharedLibraries(globals)],
  });

  const files = Object.fromEntries(
    chunks.outputFiles.map(({ path, contents }) => [relative(outdir, path), contents]),
  );
  const list = Object.fromEntries(Object.keys(files).map((name) => [name.split('.')[0], name]));
  return {
    ...files,
    [CHUNK_LIST]: Buffer.from(JSON.stringify(list)),
    [`${PLUGIN_ID}.plugin.js`]: Buffer.concat(entry.outputFiles.map(({ contents }) => contents)),
  };
};
