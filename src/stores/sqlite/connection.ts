import { StoreError } from '../../errors';
import { ignore, type Awaitable } from '../../util/promises';
import type { Command, Feed, Outcome, StoreBackend } from '../backend';
import { StoreRefusal } from '../failures';
import { explain, explainWrite } from './database';
import { loadDriver } from './driver';
import { openDatabase } from './open';
import type { Settings } from './options';
import { Session, type Step } from './session';

interface Waiting extends Step {
  readonly resolve: (outcome: Outcome) => void;
  readonly reject: (error: unknown) => void;
}

/** A lazy connection. The first call opens the file, and the next tries again if that failed. */
export class Connection {
  #session: Session | undefined;
  #opening: Promise<Session> | undefined;
  /** This tick's commands, which share a transaction. */
  #waiting: Waiting[] = [];
  #isClosed = false;

  constructor(
    private readonly settings: Settings,
    private readonly feed: Feed,
  ) {}

  /**
   * The backend for this connection. Once the file is open, all but changes answer synchronously.
   */
  backend(onClose: () => void): StoreBackend {
    return {
      holdsBytes: true,
      start: loadDriver,
      takesTags: () => true,
      read: (names, mode, hints) => this.call((db) => db.read(names, mode, hints)),
      apply: (name, command) => this.call((db) => this.#apply(db, name, command)),
      scan: (prefix, cursor) => this.call((db) => db.cells.scan(prefix, cursor)),
      watchers: (name, cursor) => this.call((db) => db.cells.watchers(name, cursor)),
      search: (prefix, search) =>
        this.call((db) => db.withFacts(() => db.facts.search(prefix, search))),
      count: () => this.call((db) => db.withFacts(() => db.facts.count(Date.now()))),
      catchUp: () => this.call((db) => db.log.poll()),
      close: () => (onClose(), this.close()),
    };
  }

  call<T>(task: (session: Session) => Awaitable<T>): Awaitable<T> {
    if (this.#isClosed) throw new StoreError(`${this.settings.path} has been closed`);
    if (!this.#session) {
      this.#opening ??= this.#open().finally(() => (this.#opening = undefined));
      return this.#opening.then(task).catch((error) => Promise.reject(this.explain(error)));
    }
    try {
      return task(this.#session);
    } catch (error) {
      throw this.explain(error);
    }
  }

  explain(error: unknown): Error {
    return explain(this.settings.path, error);
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#opening?.catch(ignore);
    this.#session?.close();
  }

  async #open(): Promise<Session> {
    const db = await openDatabase(this.settings);
    try {
      return (this.#session = new Session(db, this.settings, this.feed));
    } catch (error) {
      db.close();
      throw error;
    }
  }

  #apply(session: Session, name: string, command: Command): Promise<Outcome> {
    session.admit({ name, command });
    return new Promise((resolve, reject) => {
      if (this.#waiting.push({ name, command, resolve, reject }) > 1) return;
      void Promise.resolve().then(() => this.#commit(session, this.#waiting.splice(0)));
    });
  }

  #commit(session: Session, steps: Waiting[]): void {
    try {
      session
        .apply(steps, steps.every(frees))
        .forEach((outcome, index) => steps[index]!.resolve(outcome));
    } catch (cause) {
      const error = explainWrite(this.settings.path, cause);
      // On a full disk the whole transaction fails, so retry the removals without the writes.
      const spared =
        error instanceof StoreRefusal && !steps.every(frees) ? steps.filter(frees) : [];
      for (const step of steps) if (spared.length === 0 || !frees(step)) step.reject(error);
      if (spared.length > 0) this.#commit(session, spared);
    }
  }
}

function frees({ command: { type } }: Step): boolean {
  return type !== 'put' && type !== 'lease' && type !== 'watch';
}
