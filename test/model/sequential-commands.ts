import fc from 'fast-check';
import { key, KEYS, limits, seconds, selector, someKeys, TAGS } from './harness';

const tag = fc.constantFrom(...TAGS, ' RED ');
const value = fc.oneof(fc.nat(99), fc.constantFrom('', 0, false, null));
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
const loadsInputs = ({ value, options }) => value === undefined && options.source.reads.length > 0;

/**
 * A command calls the method of its name, or `method`, on the cache and on the reference.
 * `unless` skips a call whose loads would race one another.
 */
const ALWAYS = {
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

export const WITH_REFRESHES = {
  ...ALWAYS,
  setAuto: { weight: 3, method: 'set', args: [autoWrite] },
};

/** A cache that evicts a refreshing entry's input may put the reload off, so it has none here. */
export const WITH_LIMITS = {
  ...ALWAYS,
  setAuto: { method: 'set', args: [autoWrite.map((all) => ({ ...all, dependencies: [] }))] },
  configure: { weight: 4, args: [limits] },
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
