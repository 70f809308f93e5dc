// The build that a sample measures: this checkout's, unless `--against` has named another.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';

const THIS_CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

/** The folder that holds the build's `dist` and `node_modules`. */
export const CHECKOUT = process.env.BENCH_CHECKOUT ?? THIS_CHECKOUT;

export const importBuild = (entryPoint) =>
  import(pathToFileURL(join(CHECKOUT, 'dist', `${entryPoint}.mjs`)));

/** Returns a built checkout: the folder itself, or a temporary one made from a git ref. */
export function checkoutOf(folderOrRef) {
  if (existsSync(join(folderOrRef, 'dist'))) return resolve(folderOrRef);
  const folder = mkdtempSync(join(tmpdir(), 'runcache-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  // They report on stderr, so that stdout holds only the tables.
  const run = (cwd, command, ...args) => execFileSync(command, args, { cwd, stdio: [0, 2, 2] });
  try {
    run(THIS_CHECKOUT, 'git', 'archive', '--output', join(folder, 'source.tar'), folderOrRef);
  } catch (cause) {
    const message = `--against takes a git ref or a folder with a built dist, not "${folderOrRef}"`;
    throw new Error(message, { cause });
  }
  run(folder, 'tar', '-xf', 'source.tar');
  run(folder, 'npm', 'ci', '--no-audit', '--no-fund', '--ignore-scripts=false');
  return folder;
}
