import { existsSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Database } from './database';

/** With more free space than this, nothing is set aside. */
const PLENTY = 256 * 2 ** 20;
const LARGEST = 8 * 2 ** 20;
const PAGE_BYTES = 4096;
/** The disk is looked at again after this many bytes, however quickly they come. */
const LOOK_AFTER = 16 * 2 ** 20;
/** For the rows and indexes that go with a value. */
const MARGIN = 64 * 1024;

/**
 * Even a removal writes to SQLite's log first. So while the disk is nearly full, a file beside the
 * database holds some space, which is given up when it is needed.
 */
export class Reserve {
  readonly #db: Database;
  readonly #file: string;
  #isLow = false;
  #written = 0;

  constructor(db: Database, path: string) {
    this.#db = db;
    this.#file = `${path}-reserve`;
    this.review();
  }

  review(): void {
    const { free, total } = this.#space();
    const wasLow = this.#isLow;
    this.#isLow = free < PLENTY;
    this.#written = 0;
    if (!this.#isLow) return wasLow ? this.release() : undefined;
    const size = Math.min(Math.floor(total / 8), LARGEST);
    // It must hold the log, and the pages that a checkpoint then adds to the database.
    if (!wasLow) this.#db.exec(`PRAGMA wal_autocheckpoint = ${Math.ceil(size / PAGE_BYTES / 4)}`);
    if (existsSync(this.#file) || free < 2 * size) return;
    try {
      writeFileSync(this.#file, Buffer.alloc(size, 1), { mode: 0o600 });
    } catch {
      this.release();
    }
  }

  /** Whether so many bytes can be written without taking the space that removals need. */
  allows(bytes: number): boolean {
    if ((this.#written += bytes) > LOOK_AFTER) this.review();
    if (!this.#isLow || existsSync(this.#file)) return true;
    this.review();
    if (!this.#isLow || existsSync(this.#file)) return true;
    const freePages = this.#db.prepare<number>('PRAGMA freelist_count').pluck().get()!;
    return freePages * PAGE_BYTES > bytes + MARGIN;
  }

  release(): void {
    rmSync(this.#file, { force: true });
  }

  #space(): { free: number; total: number } {
    try {
      const { bavail, blocks, bsize } = statfsSync(dirname(this.#file));
      return { free: blocks > 0 ? bavail * bsize : Infinity, total: blocks * bsize };
    } catch {
      return { free: Infinity, total: Infinity };
    }
  }
}
