import type { Config } from 'jest';

const config: Config = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts'],
  moduleNameMapper: { '^runcache-ts$': '<rootDir>/src/index.ts' },
  // Tests are only transpiled: they need no annotations, and `tsc` checks the source.
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  restoreMocks: true,
};

export default config;
