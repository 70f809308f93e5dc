// Chooses and loads the SQLite driver: better-sqlite3 or `node:sqlite`.
import { createRequire } from 'node:module';
import { RunCacheError } from '../../errors';
import type { Driver } from './database';
import { loadNodeSqlite } from './node-sqlite';

const OLDEST = 12;
const INSTALL = 'Install it with `npm install better-sqlite3@12`, or use Node 22.13 or later.';

/** Throws if better-sqlite3 is installed but unusable here, and `node:sqlite` is missing. */
export function checkDriver(): void {
  const problem = betterSqliteProblem();
  if (problem && !loadNodeSqlite()) throw unsupported(`cannot use ${problem}`);
}

/** better-sqlite3 if it is installed and works, and else `node:sqlite`. */
export async function loadDriver(): Promise<Driver> {
  let cause: unknown;
  try {
    if (!betterSqliteProblem()) return await loadBetterSqlite();
  } catch (error) {
    cause = error;
  }
  const driver = loadNodeSqlite();
  if (driver) return driver;
  throw unsupported('could not load better-sqlite3', cause);
}

async function loadBetterSqlite(): Promise<Driver> {
  // @ts-expect-error The driver is an optional peer, and has no types.
  const loaded = (await import('better-sqlite3')) as { default: Driver };
  // Open a database to load the native addon, which may be missing or rejected by the runtime.
  new loaded.default(':memory:', { timeout: 0 }).close();
  return loaded.default;
}

/** Checks the version without loading the package: loading 13 crashes Node 20. */
function betterSqliteProblem(): string | undefined {
  let version: string;
  try {
    ({ version } = createRequire(import.meta.url)('better-sqlite3/package.json') as {
      version: string;
    });
  } catch {
    return undefined;
  }
  const [major, node] = [parseInt(version), parseInt(process.versions.node)];
  if (major < OLDEST) return `better-sqlite3 ${version}, which is older than ${OLDEST}`;
  return major > OLDEST && node < 22 ? `better-sqlite3 ${version} on Node ${node}` : undefined;
}

function unsupported(problem: string, cause?: unknown): RunCacheError {
  return new RunCacheError('UNSUPPORTED', `SqliteStore ${problem}. ${INSTALL}`, { cause });
}
