// The published declarations, on the oldest TypeScript that docs/integrations/hosts.md names and on the newest.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { here, scratch } from './child.mjs';
import { ENTRY_POINTS } from './entry-points.mjs';

const IMPORTS = ENTRY_POINTS.map((name, index) => `export * as entry${index} from '${name}';\n`);
const PROGRAM = IMPORTS.join('') + readFileSync(here('programs/types.ts'), 'utf8');

/** Each set-up's options, and the declarations that its program must reach. */
const SET_UPS = {
  ESM: { file: 'program.mts', module: 'node16', reaches: '.d.mts' },
  CJS: { file: 'program.cts', module: 'node16', reaches: '.d.cts' },
  'a bundler': {
    file: 'program.ts',
    module: 'esnext',
    moduleResolution: 'bundler',
    reaches: '.d.mts',
  },
};

for (const compiler of ['typescript-oldest', 'typescript-newest']) {
  const { version } = JSON.parse(readFileSync(here(`node_modules/${compiler}/package.json`)));

  describe(`TypeScript ${version} checks every entry point`, () => {
    for (const [title, { file, reaches, ...options }] of Object.entries(SET_UPS)) {
      it(`for ${title}`, (test) => {
        const app = scratch(test);
        symlinkSync(here('node_modules'), join(app, 'node_modules'));
        writeFileSync(join(app, file), PROGRAM);
        const compilerOptions = {
          ...options,
          target: 'es2022',
          strict: true,
          skipLibCheck: false,
          // The declarations must not need @types/node.
          types: [],
          noEmit: true,
          listFiles: true,
        };
        writeFileSync(
          join(app, 'tsconfig.json'),
          JSON.stringify({ compilerOptions, files: [file] }),
        );

        const tsc = [here(`node_modules/${compiler}/bin/tsc`), '--project', app];
        const { status, stdout, stderr } = spawnSync(process.execPath, tsc, { encoding: 'utf8' });
        assert.equal(status, 0, stdout + stderr);
        const ours = stdout.split('\n').filter((line) => line.includes('/runcache-ts/dist/'));
        assert.equal(ours.filter((line) => line.endsWith(reaches)).length, ENTRY_POINTS.length);
      });
    }
  });
}
