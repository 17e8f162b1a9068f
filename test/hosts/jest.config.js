module.exports = {
  rootDir: '../..',
  transform: { '\\.tsx?$': '<rootDir>/test/support/transform.js' },
  testMatch: ['<rootDir>/test/hosts/*.test.ts'],
  maxWorkers: 1,
  verbose: true,
  testTimeout: 600_000,
};
