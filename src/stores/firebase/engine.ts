import { overLimit } from '../../errors';
import { ignore } from '../../util/promises';
import type { Edit, Listed, Result } from '../key-value/edit';
import type { Audience, EndedPage, Engine, Notice, Records } from '../key-value/engine';
import {
  decode,
  digest,
  encode,
  isEmpty,
  type CellRecord,
  type WatcherRecord,
} from '../key-value/records';
import { Backfill } from './backfill';
import { Bulletins, BULLETINS } from './bulletins';
import { CleanUp } from './clean-up';
import { addExpiry, removeExpiry, removeRow } from './expiries';
import type { Tree, Updates } from './tree';

/** Two keys and the store's path must fit in Firebase's 768 bytes. */
const LONGEST_KEY = 200;
const MAX_BYTES = 10_000_000;
/** Limits concurrent transactions, since the client scans all open ones on every reply. */
const MAX_TRANSACTIONS = 64;

const cellPath = async (name: string) => `cells/${await keyFor(name)}`;
const watchersKey = async (name: string) => `${await keyFor(name)}|`;
const watcherPath = async (name: string, watcher: string) =>
  `watchers/${await watchersKey(name)}${await keyFor(watcher)}`;
const toRecord = (name: string, text: unknown) =>
  text === null ? { name } : decode<CellRecord>(text);

interface Change {
  stored: CellRecord;
  result: Result;
  /** What the cell holds afterwards. */
  text: string | null;
}

export class FirebaseEngine implements Engine {
  /** Commits must not overlap, since each writer has only one bulletin. */
  readonly isSerial = true;
  readonly #bulletins: Bulletins;
  readonly #backfill: Backfill;
  readonly #cleanUp: CleanUp;
  #hasWritten = false;
  #stopHearing = ignore;
  #hearing: Promise<void> | undefined;
  readonly #stops: (() => void)[];
  #clockOffset = 0;
  /** `undefined` until the first connection, which calls wait for. */
  #isConnected: boolean | undefined;

  constructor(
    private readonly tree: Tree,
    private readonly audience: Audience,
  ) {
    this.#bulletins = new Bulletins(audience);
    this.#backfill = new Backfill(tree);
    this.#cleanUp = new CleanUp(tree, this.#backfill);
    this.#stops = [
      tree.listen(
        '.info/serverTimeOffset',
        (offset) => (this.#clockOffset = Number(offset)),
        ignore,
      ),
      tree.listen('.info/connected', (value) => this.#onConnection(value === true), ignore),
    ];
  }

  now(): number {
    return Date.now() + this.#clockOffset;
  }

  async read(names: string[]): Promise<CellRecord[]> {
    await this.#ready();
    return Promise.all(
      names.map(async (name) => toRecord(name, await this.tree.get(await cellPath(name)))),
    );
  }

  async commit(edits: Edit[], notices: () => Notice[]): Promise<void> {
    await this.#ready();
    if (!this.#hasWritten && this.#bulletins.isAlone) await this.#backfill.skipIfEmpty(this.now());
    this.#hasWritten = true;
    // The client sends in order, so this reaches the server before any of the changes.
    const begun = this.tree.update(this.#bulletins.begin(this.now()));
    begun.catch(ignore);
    const updates: Updates = {};
    const queue = edits.values();
    const work = async () => {
      for (const edit of queue) await edit.attempt(() => this.#transact(edit, updates));
    };
    await Promise.all(edits.slice(0, MAX_TRANSACTIONS).map(work));
    const isKnown = edits.every(({ failure }) => !failure);
    const ended = this.#bulletins.end(this.now(), isKnown ? notices() : undefined);
    await Promise.all([begun, this.tree.update({ ...updates, ...ended })]);
  }

  cells(prefix: string, cursor: unknown): Promise<Records<CellRecord>> {
    return this.#page('cells', keyPrefix(prefix), cursor);
  }

  async watchers(name: string | undefined, cursor: unknown): Promise<Records<WatcherRecord>> {
    return this.#page('watchers', await watchersKey(name!), cursor);
  }

  async ended(cursor: unknown): Promise<EndedPage> {
    await this.#ready();
    return this.#cleanUp.next(cursor, this.now(), this.#bulletins.unindexedAt);
  }

  async catchUp(): Promise<void> {
    await this.#ready();
    // The reply to this read arrives after everything that the server has sent so far.
    await this.tree.get('ping');
  }

  close(): void {
    for (const stop of [...this.#stops, this.#stopHearing]) stop();
    this.#bulletins.close();
  }

  #onConnection(isConnected: boolean): void {
    const was = this.#isConnected;
    if (isConnected || was) this.#isConnected = isConnected;
    // Reset on reconnecting as well as on disconnecting, so that subscribers read again.
    if (was === !isConnected) this.audience.missed();
  }

  /**
   * Waits until we are subscribed to invalidation messages. Throws while the client is offline, so
   * that no call is queued.
   */
  async #ready(): Promise<void> {
    if (this.#isConnected === false) throw new Error('Firebase is offline');
    await (this.#hearing ??= new Promise((resolve, reject) => {
      const hear = (value: unknown) => (this.#bulletins.hear(value), resolve());
      this.#stopHearing = this.tree.listen(BULLETINS, hear, (error) => {
        this.#hearing = undefined;
        this.audience.missed();
        reject(error);
      });
    }));
  }

  /** Changes a cell in a transaction, and adds the changes to the indexes to `updates`. */
  async #transact(edit: Edit, updates: Updates): Promise<void> {
    const { name } = edit;
    const listed = await edit.lookUp(async (watcher) => {
      const text = await this.tree.get(await watcherPath(name, watcher));
      return text === null ? undefined : decode(text);
    });
    const path = await cellPath(name);
    let last!: Change | { error: unknown };
    await this.tree.transact(path, (text) => {
      // The client's first value is only a guess, so even a no-op must go to the server to be
      // confirmed.
      try {
        last = change(edit, text, listed, this.now());
        return last.text;
      } catch (error) {
        // Do not throw: the client would not catch the error when it retries the transaction.
        last = { error };
        return undefined;
      }
    });
    // Even if the record is unreadable, or its row would hold up the clean-up for ever.
    for (const { command } of edit.jobs)
      if (command.type === 'tidy') Object.assign(updates, removeRow(command.row));
    if ('error' in last) throw last.error;

    const { stored, result, text } = last;
    const size = text?.length ?? 0;
    if (result.isChanged) {
      Object.assign(updates, removeExpiry(path, stored), addExpiry(path, result.record, size));
      this.#cleanUp.noteWrite(size);
    }
    for (const [watcher, one] of result.watchers) {
      const place = await watcherPath(name, watcher);
      updates[place] = one ? encode(one) : null;
      Object.assign(updates, removeExpiry(place, listed.get(watcher)));
      if (!one) continue;
      // Freeing a watcher is a transaction on its cell.
      Object.assign(updates, addExpiry(place, one, size));
      this.#cleanUp.noteWrite(size);
    }
  }

  async #page<T>(path: string, prefix: string, from: unknown): Promise<Records<T>> {
    await this.#ready();
    const { items, cursor } = await this.tree.page(path, prefix, from);
    return { items: items.map((text) => decode<T>(text)), cursor };
  }
}

function change(edit: Edit, text: unknown, listed: Listed, now: number): Change {
  const stored = toRecord(edit.name, text);
  const result = edit.run(stored, listed, now);
  if (!result.isChanged) return { stored, result, text: text as string | null };
  const { record } = result;
  return { stored, result, text: isEmpty(record) ? null : withinLimit(encode(record)) };
}

function withinLimit(text: string): string {
  const isOver = text.length > MAX_BYTES / 3 && new TextEncoder().encode(text).length > MAX_BYTES;
  if (isOver) throw overLimit('value', MAX_BYTES, 'bytes in Firebase');
  return text;
}

/** Escapes text so that Firebase neither forbids it nor reads it as a number. Keeps prefixes. */
function escape(text: string): string {
  const hex = (unit: string) => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `_${text.slice(0, LONGEST_KEY).replace(/[^\w:-]/g, hex)}`;
}

/** The Firebase key prefix shared by all texts that start with `prefix`. */
function keyPrefix(prefix: string): string {
  return escape(prefix).slice(0, LONGEST_KEY);
}

async function keyFor(text: string): Promise<string> {
  const key = escape(text);
  return key.length <= LONGEST_KEY ? key : `${keyPrefix(text)}=${await digest(text)}`;
}
