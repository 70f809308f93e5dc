import { wrapped } from '../../errors';
import type { Cell } from '../backend';
import { Foundations, linksOf, type Void } from './links';
import { KEY, nameOf } from './names';
import { causeOf } from './notice';
import type { Parts } from './parts';
import { decodeEntry, parseHead, type Deadline, type StoredEntry } from './stored-entry';

/** The most cells asked for in one call, so that each call can meet the timeout. */
const BATCH_SIZE = 500;

interface Request {
  key: string;
  name: string;
  isUse: boolean;
  resolve: (entry: Promise<undefined> | StoredEntry | undefined) => void;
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
      const request = { key, name: nameOf(KEY, key), isUse, resolve, reject };
      if (this.#requests.push(request) === 1) void Promise.resolve().then(() => this.sendNow());
    });
  }

  sendNow(): void {
    if (this.#requests.length === 0) return;
    void this.#parts.order.track(this.#sendInBatches(this.#requests.splice(0)));
  }

  /** Keeps no copy that a change which this cache has called for is about to make wrong. */
  keepNear(entry: StoredEntry, reliesOn: readonly string[] = []): void {
    const { settings, near, connection, order, patternDeletes } = this.#parts;
    const { key } = entry;
    if (order.before([nameOf(KEY, key), ...reliesOn]) ?? patternDeletes.before(key)) return;
    try {
      near.keep(entry, reliesOn, settings.nearTTL ?? connection.backend.nearTTL ?? Infinity);
    } catch (error) {
      // It can only be `sizeOf`, and the entry is safe in the store.
      this.#parts.report(error, key);
    }
  }

  async #sendInBatches(requests: Request[]): Promise<void> {
    for (let start = 0; start < requests.length; start += BATCH_SIZE) {
      const batch = requests.slice(start, start + BATCH_SIZE);
      await this.#send(batch).catch((error) => batch.forEach((request) => request.reject(error)));
    }
  }

  async #send(batch: Request[]): Promise<void> {
    const { connection, near, order } = this.#parts;
    const since = near.clock;
    const sentAt = Date.now();
    const mode = batch.some(({ isUse }) => isUse) ? 'use' : 'whole';
    const cells = await connection.read(
      batch.map(({ name }) => name),
      mode,
    );
    const links = cells.map(linksOf);
    const foundations = links.some((own) => own.length > 0)
      ? await new Foundations().load(connection, links.flat())
      : undefined;
    const now = Date.now();

    batch.forEach((request, index) => {
      const { name, resolve } = request;
      const cell = cells[index]!;
      if (cell.head === undefined) return resolve(undefined);
      const {
        span = Infinity,
        reliesOn = [],
        broken,
      } = foundations?.check(name, cell, links[index]!) ?? {};
      if (broken) return resolve(order.track(this.#discard(name, cell, broken)));

      const left = Math.min(cell.freshFor!, span);
      const entry = this.#decode(request, cell, {
        expiresAt: sentAt + left,
        expiredBy: now + left,
      });
      if (entry && near.isUnchanged([name, ...reliesOn], since))
        this.#note(request, entry, reliesOn);
      resolve(entry);
    });
  }

  #note({ isUse }: Request, entry: StoredEntry, reliesOn: readonly string[]): void {
    if (isUse) this.keepNear(entry, reliesOn);
    this.#parts.sources.timeBy(entry);
    this.#parts.deadlines.follow(entry);
  }

  /** Starts where the link broke, or whatever is built on that entry next would be void too. */
  async #discard(name: string, { version }: Cell, broken: Void): Promise<undefined> {
    const { remover } = this.#parts;
    const cause = broken.cause.tag ? causeOf(broken.name) : broken.cause;
    try {
      await remover.discard(broken);
      if (broken.name !== name) await remover.discard({ name, version: version!, cause });
    } catch (error) {
      this.#parts.report(error);
    }
  }

  /** One bad record fails its own read, and no other in the batch. */
  #decode({ key, reject }: Request, cell: Cell, deadline: Deadline): StoredEntry | undefined {
    try {
      return decodeEntry(
        key,
        cell,
        parseHead(cell.head!),
        deadline,
        this.#parts.settings.serializer,
      );
    } catch (error) {
      reject(wrapped('BAD_ENTRY', `Entry '${key}' could not be read from the store`, error, key));
      return undefined;
    }
  }
}
