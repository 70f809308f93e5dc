import { chmodSync, mkdirSync, readdirSync } from 'node:fs';
import { messageOf } from '../../errors';
import { loadPeer } from '../key-value/backend';

export interface Database {
  ready(): Promise<void>;
  get(key: string): Promise<Buffer | null>;
  iterator(range: object): AsyncIterable<{ key: Buffer; value: Buffer }>;
  write(): {
    tryPut(key: string, value: Buffer): void;
    tryDelete(key: string): void;
    flush(): Promise<void>;
    destroy(): void;
  };
  close(): Promise<void>;
}

export type OpenDatabase = (options: { readOnly: boolean }) => Promise<Database>;

/** Loads the driver and makes the directory. Returns a function that opens the database there. */
export async function prepareDatabase(path: string): Promise<OpenDatabase> {
  type Peer = { new (path: string, options: object): Database; prototype: object };
  const RocksDb = await loadPeer<Peer>(
    'RocksDbStore',
    'rocksdb-native',
    import('rocksdb-native'),
    '3.18',
    ({ prototype }) => 'write' in prototype && 'columnFamily' in prototype,
  );
  makePrivate(path);
  return async (options) => {
    const database = new RocksDb(path, options);
    await database.ready();
    return database;
  };
}

/** Whether opening failed because another store has the database open. */
export function isLocked(error: unknown): boolean {
  return /while lock file|lock hold by|create lock file/i.test(messageOf(error));
}

export function describeFailure(error: unknown): string {
  return `${messageOf(error)}.${isLocked(error) ? ' Only one store may have it open.' : ''}`;
}

/** RocksDB sets its own file modes, so we make a new database's directory private instead. */
function makePrivate(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  try {
    if (readdirSync(path).length === 0) chmodSync(path, 0o700);
  } catch {
    // The directory belongs to another user, as a mounted volume may.
  }
}
