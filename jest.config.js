const { availableParallelism } = require('node:os');

const transform = { '\\.tsx?$': '<rootDir>/test/support/transform.js' };

module.exports = {
  // Only a hung test should meet this limit: none may depend on the machine's speed.
  testTimeout: 120_000,
  // Jest would leave a core free, though most tests wait for an engine. More than four would crowd the shared engines.
  maxWorkers: Math.min(availableParallelism(), 4),
  testSequencer: '<rootDir>/test/support/sequencer.js',
  projects: [
    {
      displayName: 'unit',
      transform,
      testMatch: ['<rootDir>/{common,server,public,scripts,bench}/**/*.test.{ts,tsx}'],
    },
    {
      displayName: 'integration',
      transform,
      testMatch: ['<rootDir>/test/**/*.test.ts'],
      testPathIgnorePatterns: [
        '<rootDir>/test/hosts/',
        '<rootDir>/test/security_plugin/',
        '<rootDir>/test/esql/',
      ],
      globalSetup: '<rootDir>/test/support/global_setup.ts',
      globalTeardown: '<rootDir>/test/support/global_teardown.ts',
    },
  ],
};
