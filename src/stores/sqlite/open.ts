import { accessSync, constants, mkdirSync, statSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { StoreError } from '../../errors';
import { codeOf, transactions, type Database } from './database';
import { loadDriver } from './driver';
import type { Settings } from './options';
import { APPLICATION_ID, FORMAT, SCHEMA } from './schema';

const SMALLEST_PAGE = 512;
const WAL_BYTES_KEPT = 16 * 2 ** 20;
const PAGE_CACHE_KIB = 8000;
const RETRY_DELAY = 5;

/** Opens the database. Writes nothing to the file until it is known to be empty or ours. */
export async function openDatabase({ path, busyTimeout }: Settings): Promise<Database> {
  const Driver = await loadDriver();
  prepareFile(path);
  const db = new Driver(path, { timeout: busyTimeout });
  try {
    // Check again under the lock, since another process may be creating the schema too.
    if (needsSchema(db, path)) transactions(db)(() => needsSchema(db, path) && db.exec(SCHEMA));
    await useWal(db, Date.now() + busyTimeout);
    db.exec(`PRAGMA synchronous = NORMAL; PRAGMA journal_size_limit = ${WAL_BYTES_KEPT}`);
    db.exec(`PRAGMA cache_size = -${PAGE_CACHE_KIB}`);
    return db;
  } catch (error) {
    db.close();
    throw error;
  }
}

function prepareFile(path: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  try {
    // Never open an existing file: closing it would drop this process's SQLite locks on it.
    writeFileSync(path, '', { flag: 'wx', mode: 0o600 });
  } catch (error) {
    if (codeOf(error) !== 'EEXIST') throw error;
  }
  accessSync(path, constants.R_OK | constants.W_OK);
  const stats = statSync(path);
  // SQLite would take a file of one byte for an empty one, and write over it.
  if (!stats.isFile() || (stats.size > 0 && stats.size < SMALLEST_PAGE))
    throw new StoreError(`${path} is not a SQLite database`);
}

/** Whether the database is empty. Throws if it is neither empty nor in our format. */
function needsSchema(db: Database, path: string): boolean {
  const [owner, format, objects] = db
    .prepare<[number, number, number]>(
      `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
       FROM pragma_application_id, pragma_user_version`,
    )
    .raw()
    .get()!;
  if (owner === 0 && format === 0 && objects === 0) return true;
  if (owner !== APPLICATION_ID) throw new StoreError(`${path} belongs to another application`);
  if (format !== FORMAT)
    throw new StoreError(`${path} has format ${format}, which needs a newer runcache-ts`);
  return false;
}

/** Switches to WAL mode, retrying by hand since SQLite does not wait for this lock. */
async function useWal(db: Database, deadline: number): Promise<void> {
  for (;;) {
    try {
      return db.exec('PRAGMA journal_mode = WAL');
    } catch (error) {
      if (codeOf(error) !== 'SQLITE_BUSY' || Date.now() > deadline) throw error;
      await sleep(RETRY_DELAY);
    }
  }
}
