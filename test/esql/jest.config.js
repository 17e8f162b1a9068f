const { testTimeout, projects } = require('../../jest.config');

const { transform } = projects.find(({ displayName }) => displayName === 'integration');

module.exports = {
  rootDir: '../..',
  transform,
  testMatch: ['<rootDir>/test/esql/*.test.ts'],
  testTimeout,
};
