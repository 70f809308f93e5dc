import fc from 'fast-check';
import { rowOf, rows } from '../support/validate';
import {
  batch,
  key,
  limits,
  matches,
  SECOND,
  seconds,
  selector,
  someKeys,
  TAGS,
  windows,
} from './harness';
import type { Origin } from './history';
import type { Race } from './race';

const tag = fc.constantFrom(...TAGS);
const source = fc.record({ reads: someKeys, waits: fc.constantFrom('after', 'before', 'never') });
const yes = fc.constant(true);
const optional = { ttl: seconds, tags: fc.array(tag, { maxLength: 2 }), dependencies: someKeys };
const write = (extra) =>
  fc.record(
    { key, ...optional, ...extra },
    { requiredKeys: ['key', ...Object.keys(extra)] as never },
  );

/** Turns a generated write into the options of a call, and the history's note of that call. */
function prepare(
  race: Race,
  { source, hasLateTags, ...given },
  calledAt: number,
  readThrough = false,
) {
  const options: Record<string, unknown> = {
    ...given,
    dependencies: race.allowedInputs(given.key, given.dependencies),
  };
  const note = { ...options, key: given.key, calledAt, readThrough, hasLateTags };
  if (source) options.sourceFn = race.source(note, source);
  if (hasLateTags) options.tags = () => given.tags;
  race.history.writes.push(note);
  return { options, note };
}

function set(race: Race, { hasValue, ...given }) {
  const { history, faults } = race;
  const { key } = given;
  const calledAt = race.disturb();
  const { options, note } = prepare(race, given as never, calledAt);
  const origin = hasValue && history.create(note, calledAt);
  // Behind another write or a late timer, what its inputs hold now is about to change.
  const isCalm = !race.clock.isAhead && ![...race.unsettled].some(({ isWrite }) => isWrite);
  if (origin && isCalm) history.pinDependencies(origin);

  const landed = () => history.supersede(`set(${key})`, calledAt, (other) => other === key);
  const result = race.cache.set({ ...options, value: origin ? origin.value : undefined });
  race.disturb();
  race.follow(
    `set(${key})`,
    result,
    (stored) => {
      if (stored) landed();
      if (!origin) return;
      if (stored !== (origin.storedAt !== undefined))
        faults.push(`the set of ${origin.value} said ${stored}`);
      if (!stored) race.unstored.push(origin);
    },
    true,
  );
}

function getOrSet(race: Race, given) {
  const { options } = prepare(race, given, race.history.moment(), true);
  race.read(`getOrSet(${given.key})`, () => race.cache.getOrSet(options), {
    mayBeStale: true,
    fallback: race.history.stored(given.key),
  });
}

function force(race: Race, given) {
  const { history } = race;
  const name = `force(${given.key})`;
  const calledAt = race.disturb();
  const { options } = prepare(race, given, calledAt, true);
  history.barUnstored(name, ({ write, signal }) => write.key === given.key && !!signal);
  // An entry to which `set` gave a source keeps its own options, and so the history's note of them.
  const own = rowOf(race.core, given.key)?.details?.spec;
  if (own?.source && !own.readThrough)
    return race.follow(name, race.cache.refetch(given.key, { force: true }));
  const result = race.read(name, () => race.cache.getOrSet({ ...options, force: true }));
  race.follow(name, result, (value) => {
    if (history.origins.get(value)?.beganAt < calledAt) race.faults.push(`${name} gave ${value}`);
  });
}

function expireByTag(race: Race, tag: string) {
  const { history } = race;
  const name = `expireByTag(${tag})`;
  const hasTag = ({ write }: Origin) => !!write.tags?.includes(tag);
  race.disturb();
  history.barUnstored(name, hasTag);
  for (const origin of history.origins.values())
    if (hasTag(origin)) origin.expiredAt ??= Date.now();
  // The history does not follow the tags that an overwrite keeps.
  for (const { key, details } of rows(race.core)) {
    const origin = details?.spec.tags?.includes(tag) && history.stored(key);
    if (origin) origin.expiredAt ??= Date.now();
  }
  race.follow(name, race.cache.expireByTag(tag));
}

function getOrSetMany(race: Race, keys: string[], options) {
  const name = `getOrSetMany(${keys})`;
  const calledAt = race.history.moment();
  const writes = keys.map((key) => prepare(race, { ...options, key }, calledAt, true).note);
  const sourceFn = race.batchSource(writes);
  const call = () => race.cache.getOrSetMany({ ...options, keys, sourceFn });
  race.follow(name, race.read(name, call, { mayBeStale: true }), (values) => {
    if (keys.some((key, index) => values[index]?.startsWith(key) === false))
      race.faults.push(`${name} gave ${values}`);
  });
}

function pull(race: Race, key: string) {
  const name = `pull(${key})`;
  const calledAt = race.disturb();
  race.follow(
    name,
    race.read(name, () => race.cache.pull(key), { isWrite: true }),
    (value) => {
      race.disturb();
      if (value === undefined) return;
      if (race.pulled.has(value)) race.faults.push(`${value} was pulled twice`);
      race.pulled.add(value);
      race.history.supersede(name, calledAt, (other) => other === key);
    },
  );
}

/** Each `run` makes its call and returns at once, leaving the call to race the later ones. */
export const COMMANDS = {
  set: { weight: 5, args: [write({ hasValue: yes })], run: set },
  setLazy: { weight: 3, args: [write({ source })], run: set },
  setEager: { weight: 2, args: [write({ source, eager: yes })], run: set },
  setFirstValue: { weight: 2, args: [write({ source, hasValue: yes })], run: set },
  setAuto: {
    weight: 3,
    args: [write({ source, ttl: seconds, autoRefetch: yes, hasValue: fc.boolean() })],
    run: set,
  },
  get: {
    weight: 7,
    args: [selector],
    run: (race, selector) => void race.read(`get(${selector})`, () => race.cache.get(selector)),
  },
  getOrSet: { weight: 4, args: [write({ source })], run: getOrSet },
  getOrSetMany: {
    weight: 3,
    args: [
      batch,
      fc.record({ ttl: seconds, tags: optional.tags, ...windows }, { requiredKeys: [] }),
    ],
    run: getOrSetMany,
  },
  getMany: {
    args: [batch],
    run: (race, keys) => void race.read(`getMany(${keys})`, () => race.cache.getMany(keys)),
  },
  pull: { weight: 2, args: [key], run: pull },
  has: { args: [selector], run: (race, selector) => race.follow('has', race.cache.has(selector)) },
  refetch: {
    weight: 3,
    args: [selector],
    run: (race, selector) => race.follow('refetch', race.cache.refetch(selector)),
  },
  refetchUnawaited: {
    args: [selector],
    run: (race, selector) => void race.cache.refetch(selector),
  },
  delete: {
    weight: 3,
    args: [selector],
    run(race, selector) {
      const name = `delete(${selector})`;
      const calledAt = race.disturb();
      race.isCallingDelete = true;
      race.follow(name, race.cache.delete(selector), undefined, true);
      race.isCallingDelete = false;
      // Otherwise the middleware says when, and whether, each key's removal lands.
      if (race.core.pipeline.isEmpty)
        race.history.supersede(name, calledAt, (key) => matches(selector, key));
    },
  },
  invalidateByTag: {
    weight: 2,
    args: [tag],
    run(race, tag) {
      const name = `invalidateByTag(${tag})`;
      const calledAt = race.disturb();
      race.history.bar(
        name,
        ({ write, beganAt }) => beganAt < calledAt && write.tags?.includes(tag),
      );
      race.follow(name, race.cache.invalidateByTag(tag));
    },
  },
  invalidateByDependency: {
    args: [key],
    run(race, key) {
      const name = `invalidateByDependency(${key})`;
      const calledAt = race.disturb();
      race.history.bar(name, ({ dependsSince }) => dependsSince.get(key) < calledAt);
      race.follow(name, race.cache.invalidateByDependency(key));
    },
  },
  flush: {
    args: [],
    run(race) {
      race.history.supersede('flush()', race.disturb(), () => true);
      race.follow('flush()', race.cache.flush());
    },
  },
  configure: {
    args: [limits()],
    run(race, limits) {
      race.history.wasShut ||= limits.maxEntries === 0;
      race.cache.configure(limits);
    },
  },
  tick: {
    weight: 2,
    args: [seconds],
    run: (race, time) => race.tick(time),
  },
  jump: { args: [seconds], run: (race, time) => race.clock.jump(time) },
  release: {
    weight: 16,
    args: [fc.nat(5), fc.constantFrom('pass', 'pass', 'pass', 'pass', 'veto', 'throw')],
    run: (race, index, verdict) => race.gate.release(index, verdict),
  },
  /** Lets promises advance a few steps only, so that the next call lands in the middle of things. */
  yield: {
    weight: 6,
    args: [fc.integer({ min: 1, max: 8 })],
    async run(_, steps) {
      while (steps--) await undefined;
    },
  },
  idle: { weight: 20, args: [], run: (race) => race.idle() },
};

const ttl = fc.constant(SECOND);
const lingering = (extra) =>
  fc.oneof(
    ...Object.entries(windows).map(([name, span]) => write({ ttl, [name]: span, ...extra })),
  );

export const WITH_STALE_VALUES = {
  ...COMMANDS,
  setLingering: { weight: 8, args: [lingering({ hasValue: yes })], run: set },
  getOrSetLingering: { weight: 14, args: [lingering({ source })], run: getOrSet },
  tickOnce: { ...COMMANDS.tick, weight: 10, args: [ttl] },
};

const lateTags = { source, tags: fc.array(tag, { minLength: 1, maxLength: 2 }), hasLateTags: yes };

export const WITH_LATE_TAGS = {
  ...WITH_STALE_VALUES,
  getOrSetLate: { weight: 20, args: [write(lateTags)], run: getOrSet },
  setLate: { weight: 6, args: [write(lateTags)], run: set },
  invalidateByTag: { ...COMMANDS.invalidateByTag, weight: 8 },
  expireByTag: { weight: 8, args: [tag], run: expireByTag },
  force: { weight: 5, args: [write({ source })], run: force },
};
