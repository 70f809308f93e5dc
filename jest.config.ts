import { readFileSync } from 'node:fs';
import type { Config } from 'jest';

const entryPoints: Record<string, string> = JSON.parse(readFileSync('entry-points.json', 'utf8'));

const config: Config = {
  roots: ['<rootDir>/test'],
  testMatch: ['**/*.test.ts?(x)'],
  moduleNameMapper: Object.fromEntries(
    Object.entries(entryPoints).map(([name, source]) => [
      `^runcache-ts${name === 'index' ? '' : `/${name}`}$`,
      `<rootDir>/${source}`,
    ]),
  ),
  // Tests are only transpiled: they need no annotations, and `tsc` checks the source.
  transform: { '\\.tsx?$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  modulePathIgnorePatterns: ['<rootDir>/test/real-databases', '<rootDir>/test/hosts'],
  restoreMocks: true,
};

/** `npm run test:react18` runs the React tests again, on the copy in test/react/v18. */
if (process.env.npm_lifecycle_event === 'test:react18') {
  config.moduleNameMapper!['^react(-dom)?(/.*)?$'] = '<rootDir>/test/react/v18/node_modules/$0';
}

export default config;
