import { wrapped } from '../../errors';
import type { Cell } from '../backend';
import { Foundations } from './links';
import { KEY, nameOf } from './names';
import type { Cause } from './notice';
import type { Parts } from './parts';
import { decodeEntry, parseHead, type Head, type StoredEntry } from './stored-entry';

/** The most cells asked for in one call, so that each call can meet the timeout. */
const BATCH_SIZE = 500;

interface Request {
  key: string;
  isUse: boolean;
  resolve: (entry: StoredEntry | undefined) => void;
  reject: (error: unknown) => void;
}

/** Reads entries from the store, those asked for in one tick together, and keeps near copies. */
export class Reader {
  readonly #parts: Parts;
  #requests: Request[] = [];

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Rejects if the store fails. It does not wait for this cache's earlier changes. */
  fetch(key: string, isUse = false): Promise<StoredEntry | undefined> {
    return new Promise((resolve, reject) => {
      if (this.#requests.push({ key, isUse, resolve, reject }) === 1) {
        void Promise.resolve().then(() => this.#sendAll());
      }
    });
  }

  keepNear(entry: StoredEntry, reliesOn: readonly string[] = []): void {
    const { core, near, connection } = this.#parts;
    try {
      near.keep(entry, reliesOn, core.settings.nearTTL ?? connection.backend.nearTTL ?? Infinity);
    } catch (error) {
      // It can only be `sizeOf`, and the entry is safe in the store.
      this.#parts.report(error, entry.key);
    }
  }

  async #sendAll(): Promise<void> {
    const requests = this.#requests;
    this.#requests = [];
    for (let start = 0; start < requests.length; start += BATCH_SIZE) {
      const batch = requests.slice(start, start + BATCH_SIZE);
      await this.#send(batch).catch((error) => batch.forEach((request) => request.reject(error)));
    }
  }

  async #send(batch: Request[]): Promise<void> {
    const { connection, near, core, sources, announcer } = this.#parts;
    const since = near.clock;
    // Spans count from before the request, so that a copy never outlives the stored deadline.
    const sentAt = Date.now();
    const names = batch.map(({ key }) => nameOf(KEY, key));
    const cells = await connection.read(names, batch.some(({ isUse }) => isUse) ? 'use' : 'whole');
    const heads = cells.map((cell, index) => this.#attempt(batch[index]!, () => headOf(cell)));

    const links = heads.flatMap((head) => head?.links ?? []);
    const foundations = links.length > 0 ? new Foundations() : undefined;
    if (foundations) await foundations.load(connection, links);

    batch.forEach((request, index) => {
      const { key, isUse, resolve } = request;
      const cell = cells[index]!;
      const head = heads[index];
      if (!head) return resolve(undefined);
      const {
        span = Infinity,
        names: reliesOn = [],
        cause,
      } = head.links ? foundations!.check(head.links) : {};
      if (cause)
        return void this.#discard(names[index]!, cell, cause).then(() => resolve(undefined));

      const expiresAt = sentAt + Math.min(cell.freshFor!, span);
      const entry = this.#attempt(request, () =>
        decodeEntry(key, cell, head, expiresAt, core.settings.serializer),
      );
      if (entry && near.isUnchanged([names[index]!, ...reliesOn], since)) {
        if (isUse) this.keepNear(entry, reliesOn);
        sources.timeBy(entry);
        announcer.expect(entry);
      }
      resolve(entry);
    });
  }

  /** Finishes, for this entry, an invalidation that another cache began. */
  async #discard(name: string, { version }: Cell, cause: Cause): Promise<void> {
    await this.#parts.remover
      .discard(name, version!, cause)
      .catch((error) => this.#parts.report(error));
  }

  /** One bad record fails its own read, and no other in the batch. */
  #attempt<T>({ key, reject }: Request, decode: () => T): T | undefined {
    try {
      return decode();
    } catch (error) {
      reject(wrapped('BAD_ENTRY', `Entry '${key}' could not be read from the store`, error, key));
      return undefined;
    }
  }
}

function headOf({ head }: Cell): Head | undefined {
  return head === undefined ? undefined : parseHead(head);
}
