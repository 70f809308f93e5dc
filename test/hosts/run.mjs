// Runs the packed package on real hosts, which are too heavy for the root install.
// Arguments choose the test files whose names contain them. --install-only runs none.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ENVIRONMENT, RUNTIMES } from './runtimes.mjs';

const here = fileURLToPath(new URL('.', import.meta.url));
const run = (cwd, command, args, env) =>
  execFileSync(command, args, { cwd, env, stdio: 'inherit' });
const quietly = ['--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'];

function installHosts() {
  const lock = readFileSync(join(here, 'package-lock.json'), 'utf8');
  const installed = join(here, 'node_modules', '.installed');
  if (existsSync(installed) && readFileSync(installed, 'utf8') === lock) return;
  // Three of the packages would each link a `node`.
  run(here, 'npm', ['ci', '--no-bin-links', ...quietly]);
  writeFileSync(installed, lock);
}

function installPackage() {
  const target = join(here, 'node_modules', 'runcache-ts');
  rmSync(target, { recursive: true, force: true });
  mkdirSync(target);
  run(join(here, '..', '..'), 'npm', ['pack', '--pack-destination', target, ...quietly]);
  const [tarball] = readdirSync(target);
  run(target, 'tar', ['-xzf', tarball, '--strip-components=1']);
  rmSync(join(target, tarball));
}

installHosts();
if (process.argv.includes('--install-only')) process.exit();
installPackage();

const filters = process.argv.slice(2);
const isWanted = (name) => filters.length === 0 || filters.some((text) => name.includes(text));
const files = readdirSync(here).filter((name) => name.endsWith('.test.mjs') && isWanted(name));
if (files.length === 0) throw new Error(`No test file is named by: ${filters.join(', ')}`);
const flags = ['--test-concurrency=1', '--test-timeout=600000', '--test-reporter=spec'];
run(here, RUNTIMES['Node 24'], ['--test', ...flags, ...files], ENVIRONMENT);
