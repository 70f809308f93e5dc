import { parseBoolean, parseFunction, parseObject } from '../arguments';
import type { Awaitable } from '../awaitable';
import type { Store } from '../stores/store';
import { atomics } from './checks/atomics';
import { cells } from './checks/cells';
import { entries } from './checks/entries';
import { events } from './checks/events';
import { evictions } from './checks/evictions';
import { listings } from './checks/listings';
import { loadControl } from './checks/load-control';
import { loads } from './checks/loads';
import { relations } from './checks/relations';
import { writeBehind } from './checks/write-behind';
import { Fleet, type Capabilities } from './fleet';

/** A store, with what must be done once a test has finished with it. */
export interface StoreFixture {
  /** An empty store, for one test. */
  store: Store;
  /** Called once the test's caches have shut down, whether or not it passed. */
  cleanUp?: () => unknown;
  /** Names every row that the store holds, so that the suite can `evict` each in turn. */
  rows?: () => Awaitable<string[]>;
  /** Removes a row behind the store's back, as a backend that is short of room would. */
  evict?: (row: string) => unknown;
}

/** What `storeContract` takes. */
export interface StoreContractOptions extends Capabilities {
  /** Called for each test, for an empty store that several caches can attach to. */
  createStore: () => Awaitable<Store | StoreFixture>;
}

/** One test, for any runner. */
export interface ContractTest {
  /** What the test checks, as a title for the runner. */
  name: string;
  /** Rejects if the store fails the test. It needs the real clock. */
  run: () => Promise<void>;
}

const GROUPS = {
  cells,
  entries,
  listings,
  relations,
  loads,
  loadControl,
  atomics,
  events,
  evictions,
  writeBehind,
};

/**
 * The tests that every store must pass. Where a store declares that it lacks a capability, they
 * check the weaker behaviour in its place.
 *
 * @example
 * for (const { name, run } of storeContract({ createStore: () => new MyStore() })) test(name, run);
 */
export function storeContract(options: StoreContractOptions): ContractTest[] {
  const createStore = parseFunction('createStore', parseObject('options', options).createStore);
  const has = (name: keyof Capabilities) => parseBoolean(name, options[name] ?? true);
  const can = { notices: has('notices'), listing: has('listing'), atomicity: has('atomicity') };

  return Object.entries(GROUPS).flatMap(([group, checksFor]) =>
    Object.entries(checksFor(can)).map(([name, check]) => ({
      name: `${group}: ${name}`,
      run: async () => {
        const made = await createStore();
        const { store, cleanUp, rows, evict }: StoreFixture =
          'open' in made ? { store: made } : made;
        try {
          await new Fleet(store, can, rows && evict && { rows, evict }).run(check);
        } finally {
          await cleanUp?.();
        }
      },
    })),
  );
}
