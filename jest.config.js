const transform = { '\\.tsx?$': '<rootDir>/test/support/transform.js' };

module.exports = {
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
      testPathIgnorePatterns: ['<rootDir>/test/hosts/'],
    },
  ],
};
