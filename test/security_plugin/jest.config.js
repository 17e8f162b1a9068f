const { testTimeout, projects } = require('../../jest.config');

const { transform, globalSetup, globalTeardown } = projects.find(
  ({ displayName }) => displayName === 'integration',
);

module.exports = {
  rootDir: '../..',
  transform,
  testMatch: ['<rootDir>/test/security_plugin/*.test.ts'],
  globalSetup,
  globalTeardown,
  testTimeout,
};
