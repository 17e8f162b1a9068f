const { relative, sep } = require('node:path');
const { default: DefaultSequencer } = require('@jest/test-sequencer');

/** Longest first, as `.ci/run` prints them. The tests under `test/` that are not named come next. */
const STARTS_FIRST = [
  'test/slices/moving.',
  'test/slices/differential.',
  'test/slices/replicas.',
  'test/app/',
  'test/demo/',
  'test/front_ends/',
  'test/changes/',
  'test/slices/',
  'test/package/',
  'test/',
];

const rankOf = ({ path, context }) => {
  const name = relative(context.config.rootDir, path).replaceAll(sep, '/');
  const rank = STARTS_FIRST.findIndex((prefix) => name.startsWith(prefix));
  return rank === -1 ? STARTS_FIRST.length : rank;
};

/** A long file that starts last leaves the other workers idle. In a fresh clone jest knows only the files' sizes. */
module.exports = class extends DefaultSequencer {
  async sort(tests) {
    return (await super.sort(tests)).sort((a, b) => rankOf(a) - rankOf(b));
  }
};
