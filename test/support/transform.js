const { transformSync } = require('esbuild');

/** Lets jest run TypeScript through the compiler that builds the release. */
module.exports = {
  process: (source, sourcefile) =>
    transformSync(source, {
      sourcefile,
      loader: sourcefile.endsWith('x') ? 'tsx' : 'ts',
      format: 'cjs',
      target: 'node16',
      sourcemap: 'inline',
      supported: { 'dynamic-import': false },
    }),
};
