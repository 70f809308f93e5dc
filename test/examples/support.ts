import { rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { ROOT } from '../docs/pages';

/**
 * Bundles an example with the source, so that it needs no build and starts several times faster
 * than through tsx. Returns the path at which the tests of the enclosing block find the bundle.
 */
export function useBundle(example: string) {
  const outfile = join(tmpdir(), `runcache-example-${crypto.randomUUID()}.cjs`);
  beforeAll(() => {
    buildSync({
      absWorkingDir: ROOT,
      entryPoints: [example],
      tsconfig: 'examples/tsconfig.json',
      outfile,
      bundle: true,
      platform: 'node',
      target: 'node20',
    });
  });
  afterAll(() => rmSync(outfile, { force: true }));
  return outfile;
}
