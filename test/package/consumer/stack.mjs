// Prints the stack of an error that each build of the package throws.
import { createRequire } from 'node:module';

const builds = {
  ESM: await import('runcache-ts'),
  CJS: createRequire(import.meta.url)('runcache-ts'),
};

try {
  builds[process.argv[2]].exact(1);
} catch (error) {
  console.log(error.stack);
}
