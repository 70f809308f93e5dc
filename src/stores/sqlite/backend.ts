import { ignore, type Awaitable } from '../../awaitable';
import { StoreError } from '../../errors';
import type { Feed, StoreBackend } from '../backend';
import { explain } from './failure';
import { openDatabase } from './open';
import type { Settings } from './options';
import { Session } from './session';

/** A backend that opens the file at its first call, and again at the next if that failed. */
export function connect(settings: Settings, feed: Feed): StoreBackend {
  let session: Session | undefined;
  let opening: Promise<Session> | undefined;
  let isClosed = false;

  const fail = (error: unknown): never => {
    throw explain(settings.path, error);
  };

  async function open(): Promise<Session> {
    const db = await openDatabase(settings);
    try {
      return (session = new Session(db, settings, feed));
    } catch (error) {
      db.close();
      throw error;
    }
  }

  function call<T>(task: (session: Session) => T): Awaitable<T> {
    if (isClosed) throw new StoreError(`${settings.path} has been closed`);
    if (!session) {
      opening ??= open().finally(() => (opening = undefined));
      return opening.then(task).catch(fail);
    }
    try {
      return task(session);
    } catch (error) {
      return fail(error);
    }
  }

  return {
    holdsBytes: true,
    read: (names, mode) => call((db) => db.read(names, mode)),
    apply: (name, command) => call((db) => db.apply(name, command)),
    scan: (prefix, cursor) => call((db) => db.cells.scan(prefix, cursor)),
    watchers: (name, cursor) => call((db) => db.cells.watchers(name, cursor)),
    search: (prefix, search) => call((db) => db.withFacts(() => db.facts.search(prefix, search))),
    count: () => call((db) => db.withFacts(() => db.facts.count(Date.now()))),
    catchUp: () => call((db) => db.log.poll()),
    async close() {
      isClosed = true;
      await opening?.catch(ignore);
      session?.close();
    },
  };
}
