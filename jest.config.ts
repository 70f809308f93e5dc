/** @jest-config-loader-options {"transpileOnly": true} */
import { readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import type { Config } from 'jest';
import { IS_LONG } from './test/support/run-length';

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
  testRunner: '<rootDir>/test/support/runner.cjs',
  testSequencer: '<rootDir>/test/support/sequencer.cjs',
  // Reading a global is very slow in Jest's sandbox, so each module gets these as local variables.
  // A test cannot replace one of them on `globalThis`.
  sandboxInjectedGlobals: [
    ...['Array', 'Error', 'Infinity', 'JSON', 'Map', 'Math', 'Number', 'Object', 'Promise'],
    ...['Reflect', 'Set', 'String', 'Symbol', 'WeakMap'],
  ],
  // Jest would leave one core idle, which on two cores is half the machine.
  maxWorkers: availableParallelism(),
  // Only a test that hangs should time out, however busy the machine is.
  testTimeout: 30_000,
  workerGracefulExitTimeout: 5000,
};

/** Starting and killing processes is slow, so only the long run has those tests. */
if (!IS_LONG) {
  config.testPathIgnorePatterns = ['/node_modules/', '<rootDir>/test/snapshots/process/'];
}

/** `npm run test:react18` runs the React tests again, on the copy in test/react/v18. */
if (process.env.npm_lifecycle_event === 'test:react18') {
  config.moduleNameMapper!['^react(-dom)?(/.*)?$'] = '<rootDir>/test/react/v18/node_modules/$0';
}

export default config;
