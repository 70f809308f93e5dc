// Runs the tests of the stores against their real engines, which are too heavy for the root install.
// The built package is copied in beside them, so that it finds its peers as it would for a user.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = dirname(fileURLToPath(import.meta.url));
const root = join(here, '..', '..');
const run = (command, ...args) => execFileSync(command, args, { cwd: here, stdio: 'inherit' });

const lock = readFileSync(join(here, 'package-lock.json'), 'utf8');
const installed = join(here, 'node_modules', '.installed');
if (!existsSync(installed) || readFileSync(installed, 'utf8') !== lock) {
  // Only SQLite needs its install script.
  run('npm', 'ci', '--ignore-scripts');
  run('npm', 'rebuild', 'better-sqlite3');
  writeFileSync(installed, lock);
}

const copy = join(here, 'node_modules', 'runcache-ts');
rmSync(copy, { recursive: true, force: true });
for (const part of ['package.json', 'dist'])
  cpSync(join(root, part), join(copy, part), { recursive: true });

const filters = process.argv.slice(2);
const files = readdirSync(here).filter(
  (name) =>
    name.endsWith('.test.mjs') &&
    (filters.length === 0 || filters.some((text) => name.includes(text))),
);
run(
  process.execPath,
  '--test',
  '--test-concurrency=2',
  '--test-timeout=300000',
  '--test-reporter=spec',
  ...files,
);
