import { messageOf, RunCacheError, StoreError } from '../../errors';
import { StoreRefusal } from '../store-refusal';
import { codeOf } from './database';

const FULL = 'is on a full disk';

const PROBLEMS: Record<string, string> = {
  SQLITE_NOTADB: 'is not a SQLite database',
  SQLITE_CORRUPT: 'is corrupt',
  SQLITE_READONLY: 'is read-only',
  EACCES: 'is read-only or out of reach',
  EROFS: 'is read-only',
  SQLITE_FULL: FULL,
  ENOSPC: FULL,
  SQLITE_IOERR: 'is on a disk that is full or failing',
  SQLITE_BUSY: 'was locked for longer than `busyTimeout`',
};

/** Wraps an error in one that names the file and says what is wrong with it. */
export function explain(path: string, cause: unknown): RunCacheError {
  if (cause instanceof RunCacheError) return cause;
  const problem = PROBLEMS[codeOf(cause)] ?? 'cannot be used';
  const Failure = problem === FULL ? StoreRefusal : StoreError;
  return new Failure(`${path} ${problem} (${messageOf(cause)})`, { cause });
}

export function fullDisk(path: string): RunCacheError {
  return new StoreRefusal(`${path} ${FULL}`);
}
