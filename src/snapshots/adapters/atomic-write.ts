import type * as fs from 'node:fs/promises';
import type * as path from 'node:path';
import { builtInModule } from '../../platform/host';
import { ignore } from '../../util/promises';
import { unavailable } from './base';
import { hasCode, ignoreRefusal } from './file-errors';

export interface NodeModules {
  fs: typeof fs;
  path: typeof path;
}

export async function nodeModules(): Promise<NodeModules> {
  const modules = {
    fs: await builtInModule('node:fs/promises'),
    path: await builtInModule('node:path'),
  };
  if (!modules.fs) throw unavailable('The file system', 'Node');
  return modules as NodeModules;
}

/** Opens a file without emptying it. A new one is for its owner alone. */
export function openToWrite(fs: NodeModules['fs'], file: string, extraFlags = 0) {
  const { O_WRONLY, O_CREAT, O_SYNC = 0 } = fs.constants;
  // Node's permission model has no fsync, so there each write waits for the disk instead.
  const syncFlag = 'permission' in process ? O_SYNC : 0;
  return fs.open(file, O_WRONLY | O_CREAT | syncFlag | extraFlags, 0o600);
}

/** No save takes this long, so an older temporary file is abandoned even if its pid is in use. */
const ABANDONED_AFTER = 3_600_000;

/** Replaces a file atomically, so that a crash or power loss never leaves it half written. */
export async function writeAtomically({ fs, path }: NodeModules, file: string, bytes: Uint8Array) {
  const directory = path.dirname(file);
  const temporary = `${file}.${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
  await fs.mkdir(directory, { recursive: true, mode: 0o700 }).catch(ignoreRefusal);
  try {
    const handle = await openToWrite(fs, temporary, fs.constants.O_EXCL);
    await handle
      .writeFile(bytes)
      .then(() => handle.sync().catch(ignoreRefusal))
      .finally(() => handle.close());
    await fs.rename(temporary, file);
  } catch (error) {
    await fs.unlink(temporary).catch(ignore);
    throw error;
  }
  // This makes the rename durable. Windows cannot do it, and has no need to.
  const handle = await fs.open(directory).catch(ignore);
  await handle?.sync().catch(ignore);
  await handle?.close();
}

/** Removes temporary files left by dead processes, but not those still being written. */
export async function removeStrays({ fs, path }: NodeModules, file: string): Promise<void> {
  const directory = path.dirname(file);
  const prefix = `${path.basename(file)}.`;
  for (const name of await fs.readdir(directory).catch(() => [])) {
    const owner =
      name.startsWith(prefix) && /^(\d+)-[a-z\d]*\.tmp$/.exec(name.slice(prefix.length));
    if (!owner) continue;
    const stray = path.join(directory, name);
    const age = await fs.stat(stray).then(
      ({ mtimeMs }) => Date.now() - mtimeMs,
      () => 0,
    );
    if (isAbandoned(Number(owner[1]), age)) await fs.unlink(stray).catch(ignore);
  }
}

function isAbandoned(pid: number, age: number): boolean {
  // A restarted container reuses its pid, so check whether the file predates this process.
  if (pid === process.pid) return age > process.uptime() * 1000;
  try {
    // Signal 0 only asks whether the process exists.
    process.kill(pid, 0);
  } catch (error) {
    if (hasCode(error, 'ESRCH')) return true;
  }
  return age > ABANDONED_AFTER;
}
