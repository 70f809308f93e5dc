import type { Store } from '../stores/store';
import { parseBoolean, parseFunction, parseObject } from '../util/arguments';
import type { Awaitable } from '../util/promises';
import { atomics } from './checks/atomics';
import { cells } from './checks/cells';
import { entries } from './checks/entries';
import { events } from './checks/events';
import { evictions } from './checks/evictions';
import { listings } from './checks/listings';
import { loadControl, loads } from './checks/loads';
import { relations } from './checks/relations';
import { writeBehind } from './checks/write-behind';
import { Fleet, type Capabilities } from './fleet';

/** A store for one test, with optional hooks for cleaning up and for simulating eviction. */
export interface StoreFixture {
  /** An empty store, for one test. */
  store: Store;
  /** Called once the test's caches have shut down, whether or not it passed. */
  cleanUp?: (() => unknown) | undefined;
  /** Lists the ids of all the store's rows, so that the suite can `evict` each in turn. */
  rows?: (() => Awaitable<string[]>) | undefined;
  /** Deletes a row directly, as a backend that is short of space would. Used only with `rows`. */
  evict?: ((row: string) => unknown) | undefined;
}

/** Options for {@link storeContract}. */
export interface StoreContractOptions extends Capabilities {
  /** Creates an empty store that several caches can attach to. Called once for each test. */
  createStore: () => Awaitable<Store | StoreFixture>;
}

/** One test of the contract, which any test runner can run. */
export interface ContractTest {
  /** What the test checks, as a title for the runner. */
  name: string;
  /** Runs the test, and rejects if the store fails it. It needs real timers, not fake ones. */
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
 * Returns the tests that every store must pass. If a store declares that it lacks a capability, the
 * tests check the weaker behaviour instead.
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
