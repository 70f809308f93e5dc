// What the processes of a fault run share: the keys, the origin, the clock and the history.
import { appendFileSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

/** A group is a namespace, and each holds these entries. */
export const ENTRIES = {
  'plain:a': {},
  'plain:b': {},
  'tagged:a': { tags: ['tag'] },
  'tagged:b': { tags: ['tag'] },
  late: { tags: () => ['late'] },
  lingering: { tags: ['aging'], staleIfError: 60_000 },
  'lingering:late': { tags: () => ['aging'], staleIfError: 60_000 },
  derived: { dependencies: ['input'] },
};
export const KEYS = Object.keys(ENTRIES);

/** Each entry depends on the one after it. Only the eviction scene reads these. */
export const CHAIN = {
  grandchild: { dependencies: ['child'] },
  child: { dependencies: ['root:1'] },
  'root:1': {},
};

/** An entry's options with its tags as a list, for a plain write or for release 1.0. */
export function withListedTags({ tags, ...options }) {
  return { ...options, tags: typeof tags === 'function' ? tags() : tags };
}

const expire = {
  call: (view) => view.expireByTag('aging'),
  oldCall: (view) => view.invalidateByTag('aging'),
};

/**
 * Each kind of invalidation: the keys of a group that it reaches, given one of them, and its call.
 * Release 1.0 makes the `oldCall`, if there is one.
 */
export const INVALIDATIONS = {
  key: { reaches: (key) => [key], call: (view, key) => view.delete(key) },
  overwrite: {
    reaches: (key) => [key],
    call: (view, key, value) => view.set({ key, value, ...withListedTags(ENTRIES[key]) }),
  },
  pattern: { reaches: () => ['plain:a', 'plain:b'], call: (view) => view.delete('plain:*') },
  tag: { reaches: () => ['tagged:a', 'tagged:b'], call: (view) => view.invalidateByTag('tag') },
  lateTag: { reaches: () => ['late'], call: (view) => view.invalidateByTag('late') },
  expiry: {
    reaches: () => ['lingering', 'lingering:late'],
    ...expire,
  },
  lateExpiry: {
    reaches: () => ['lingering:late', 'lingering'],
    ...expire,
  },
  dependency: { reaches: () => ['derived'], call: (view) => view.invalidateByDependency('input') },
  flush: { reaches: () => KEYS, call: (view) => view.flush() },
};
export const KINDS = Object.keys(INVALIDATIONS);

/** Not drawn at random, since a delete reaches dependents only if its key had a value. */
export const CASCADE = { reaches: () => Object.keys(CHAIN), call: (view) => view.delete('root:*') };

/** Every increment of a counter adds its own power of this, so a digit says how often it counted. */
export const COUNTER_BASE = 4;

/** Milliseconds by the machine's monotonic clock, which all its processes share. */
export const now = () => Number(process.hrtime.bigint() / 1000n) / 1000;

export function seeded(seed) {
  let state = seed;
  const next = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  // The first draws of small seeds are all near zero.
  for (let i = 0; i < 3; i++) next();
  return {
    next,
    between: (low, high) => low + next() * (high - low),
    pick: (items) => items[Math.floor(next() * items.length)],
  };
}

/** A version is the length of a file, since an append is atomic and outlives a killed process. */
export function openOrigin(directory) {
  const file = (id) => join(directory, `${encodeURIComponent(id)}.version`);
  const read = (id) => statSync(file(id), { throwIfNoEntry: false })?.size ?? 0;
  return { read, change: (id) => (appendFileSync(file(id), '.'), read(id)) };
}

export const recorder = (directory, process) => (event) =>
  appendFileSync(join(directory, `${process}.log`), `${JSON.stringify({ process, ...event })}\n`);

export const readHistory = (directory) =>
  readdirSync(directory)
    .filter((name) => name.endsWith('.log'))
    // What follows the last newline is nothing, or a line that is still being written.
    .flatMap((name) => readFileSync(join(directory, name), 'utf8').split('\n').slice(0, -1))
    .map((line) => JSON.parse(line));
