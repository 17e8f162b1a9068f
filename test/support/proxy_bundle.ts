import { join } from 'node:path';
import { build } from 'esbuild';

const MAIN = `require('./server/proxy').runProxyCommand(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});`;

/** Bundles the proxy's command into one script in `folder`, and gives its path. */
export const bundleProxy = async (folder: string): Promise<string> => {
  const outfile = join(folder, 'proxy.js');
  const stdin = { contents: MAIN, resolveDir: join(__dirname, '../..') };
  await build({ stdin, outfile, bundle: true, platform: 'node', target: 'node20', logLevel: 'error' });
  return outfile;
};
