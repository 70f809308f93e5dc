import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const bench = new URL('..', import.meta.url);
const changedAt = (path) => statSync(new URL(path, bench), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Installs the peers at the first run, and again whenever the lock file changes. */
export function installPeers() {
  if (changedAt('node_modules/.package-lock.json') >= changedAt('package-lock.json')) return;
  // npm reports on stderr, so that stdout holds only the tables.
  execSync('npm ci --no-audit --no-fund', { cwd: bench, stdio: ['ignore', 2, 2] });
}
