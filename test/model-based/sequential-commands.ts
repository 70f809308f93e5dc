import fc from 'fast-check';
import {
  batch,
  key,
  KEYS,
  limits,
  seconds,
  selector,
  someKeys,
  steps,
  TAGS,
  windows,
} from './harness';
import { sizeOf } from './reference-limits';

const tag = fc.constantFrom(...TAGS, ' RED ');
const value = fc.oneof(fc.nat(99), fc.constantFrom('', '7', 0, false, null));
const answer = fc.constantFrom('new', 'new', 'new', 'same', 'nothing', 'failure');
const source = fc.record({ reads: someKeys, answer });

/** `extra` is always there; the rest may be left out. */
function write(extra) {
  const optional = {
    ttl: seconds,
    tags: fc.array(tag, { maxLength: 2 }),
    dependencies: someKeys,
    metadata: fc.nat(9),
  };
  const options = fc.record(optional, { requiredKeys: [] });
  return fc.tuple(options, fc.record({ key, ...extra })).map((parts) => {
    const all = Object.assign({}, ...parts);
    const isOther = (input) => input !== all.key;
    if (all.dependencies) all.dependencies = all.dependencies.filter(isOther);
    if (all.source) all.source = { ...all.source, reads: all.source.reads.filter(isOther) };
    return all;
  });
}

/**
 * Refreshes that run side by side have no one right order, so only one key refreshes itself here,
 * and a millisecond off the whole seconds at which others expire. The racing test has no such rule.
 */
const autoWrite = write({
  key: fc.constant(KEYS[0]),
  autoRefetch: fc.constant(true),
  ttl: seconds.map((ttl) => ttl + 1),
  source: fc.record({ reads: fc.constant([]), answer: fc.constantFrom('new', 'same') }),
});

const isPattern = (selector) => selector.includes('*');
const isUnloaded = ({ value }) => value === undefined;
const loadsInputs = (entry) => isUnloaded(entry) && entry.options.source.reads.length > 0;

/**
 * A command calls the method of its name, or `method`, on the cache and on the reference.
 * `unless` skips a call whose loads would race one another.
 */
const CORE = {
  set: { weight: 5, args: [write({ value })] },
  setLazy: { weight: 3, method: 'set', args: [write({ source })] },
  setEager: { weight: 2, method: 'set', args: [write({ source, eager: fc.constant(true) })] },
  setFirstValue: { weight: 2, method: 'set', args: [write({ source, value })] },
  get: {
    weight: 8,
    args: [selector],
    unless: (model, selector) => isPattern(selector) && model.matching(selector).some(loadsInputs),
  },
  getOrSet: { weight: 3, args: [write({ source })] },
  has: { args: [selector] },
  delete: { weight: 2, args: [selector] },
  refetch: {
    weight: 3,
    args: [selector],
    unless: (model, selector) =>
      model.matching(selector).filter(({ options }) => options.source).length > 1,
  },
  invalidateByTag: { args: [tag] },
  invalidateByDependency: { args: [key] },
  isDependencyOf: { args: [key, key] },
  flush: { args: [] },
  tick: { weight: 3, args: [seconds], run: ({ clock }, time) => clock.tick(time) },
};

const fixed = fc.constant;
const created = fc.record({ ttl: seconds }, { requiredKeys: [] });
const tags = fc.array(tag, { maxLength: 2 });
const change = fc.constantFrom(
  function wrapInArray(old) {
    return [old ?? null];
  },
  function leaveAlone() {},
);
const refreshesItself = (model, key) => model.matching(key)[0]?.options.autoRefetch;

const EVERYDAY = {
  getMany: {
    args: [batch],
    unless: (model, keys) => {
      const unloaded = keys.flatMap((key) => model.matching(key)).filter(isUnloaded);
      return unloaded.some(loadsInputs) || new Set(unloaded).size < unloaded.length;
    },
  },
  hasMany: { args: [batch] },
  // With middleware these writes overlap, so none leaves its tags or dependencies to the order.
  setMany: {
    args: [
      fc.uniqueArray(write({ value, tags, dependencies: fixed([]) }), {
        maxLength: 3,
        selector: ({ key }) => key,
      }),
    ],
  },
  deleteMany: { args: [batch] },
  getOrSetMany: {
    weight: 2,
    args: [fc.record({ keys: batch, ttl: seconds, tags, answer })],
    unless: (model, { keys }) =>
      keys
        .flatMap((key) => model.matching(key))
        .some((entry) => entry.isStale || isUnloaded(entry)),
  },
  incr: { weight: 2, args: [key, fc.nat(9), created] },
  decr: { args: [key, fc.nat(9), created] },
  pull: { args: [key] },
  update: { weight: 2, args: [key, change, created] },
  push: { args: [key, fc.nat(9)] },
  expire: { weight: 2, args: [key, seconds], unless: refreshesItself },
  persist: { args: [key] },
  touch: { args: [key] },
  getTtl: { args: [key] },
  peek: { args: [key] },
  keys: { args: [selector] },
  size: { args: [] },
};

const ALWAYS = { ...CORE, ...EVERYDAY };

const afterlife = fc.oneof(
  ...Object.entries({ ...windows, keepExpired: fixed(true) }).map(([name, span]) =>
    fc.record({ [name]: span }),
  ),
  fc.record(windows),
);
const lingering = (extra) =>
  fc
    .tuple(write({ ttl: fixed(1000), ...extra }), afterlife)
    .map((parts) => Object.assign({}, ...parts));

const STALE = {
  setLingering: { weight: 5, method: 'set', args: [lingering({ value })] },
  setLingeringSource: { weight: 3, method: 'set', args: [lingering({ source, value })] },
  getOrSetLingering: { weight: 12, method: 'getOrSet', args: [lingering({ source })] },
  tickOnce: { ...CORE.tick, weight: 8, method: 'tick', args: [fixed(1000)] },
};

export const WITH_STALE_VALUES = { ...ALWAYS, ...STALE };

/** `within` takes another step, and makes it in the namespace. */
export const WITH_NAMESPACE = {
  ...ALWAYS,
  within: {
    weight: 70,
    args: [steps({ ...ALWAYS, tick: { ...CORE.tick, weight: 0 }, flush: { weight: 2, args: [] } })],
  },
  configure: { weight: 2, args: [limits('REJECT')] },
};

const byteLimit = fc.record({ maxBytes: fc.constantFrom(8, 16, 30), sizeOf: fixed(sizeOf) });

export const WITH_BYTE_LIMITS = {
  ...ALWAYS,
  configure: {
    weight: 6,
    args: [fc.tuple(limits('REJECT'), byteLimit).map((parts) => Object.assign({}, ...parts))],
  },
};

export const WITH_REFRESHES = {
  ...ALWAYS,
  setAuto: { weight: 3, method: 'set', args: [autoWrite] },
};

/** A cache that evicts a refreshing entry's input may put the reload off, so it has none here. */
export const WITH_LIMITS = {
  ...ALWAYS,
  setAuto: { method: 'set', args: [autoWrite.map((all) => ({ ...all, dependencies: [] }))] },
  configure: { weight: 6, args: [limits('REJECT')] },
};

/** What is evicted and when refreshes run depend on the timers, so those two are left out. */
export const WITH_LATE_TIMERS = {
  ...ALWAYS,
  jump: {
    weight: 5,
    args: [seconds],
    async run({ clock }, time) {
      await clock.tick(0);
      clock.jump(time);
    },
  },
};
