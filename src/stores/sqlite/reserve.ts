import { existsSync, rmSync, statfsSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Database } from './database';

/** With more free space than this, nothing is set aside. */
const PLENTY = 256 * 2 ** 20;
const LARGEST = 8 * 2 ** 20;
const PAGE_BYTES = 4096;
/** Check the free space again after this many bytes are written, without waiting for the timer. */
const LOOK_AFTER = 16 * 2 ** 20;
/** Allowance for the rows and index entries that go with a value. */
const MARGIN = 64 * 1024;

/**
 * Keeps removals working on a full disk. Even a removal has to write to SQLite's WAL, so while the
 * disk is nearly full a file beside the database reserves space, and is deleted when needed.
 */
export class Reserve {
  readonly #file: string;
  #isLow = false;
  #written = 0;

  constructor(
    private readonly db: Database,
    path: string,
  ) {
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
    // Checkpoint early: the reserve must fit the WAL plus the pages that a checkpoint adds.
    if (!wasLow) this.db.exec(`PRAGMA wal_autocheckpoint = ${Math.ceil(size / PAGE_BYTES / 4)}`);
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
    const freePages = this.db.prepare<number>('PRAGMA freelist_count').pluck().get()!;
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
