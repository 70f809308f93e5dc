import assert from 'node:assert/strict';
import type { Core } from '../../src/cache/core';
import { endOf, type Entry } from '../../src/entries/entry';
import { estimateSize } from '../../src/entries/size';
import { wildcard } from '../../src/patterns/pattern';
import { NO_SLOT } from '../../src/structures/columns';

/** The table's rows in insertion order. Unlike a read, this expires nothing and is no use. */
export function rows(core: Core): Entry[] {
  const { table } = core.memory.entries;
  return [...table.usedSlots()].map((slot) => table.entryAt(slot));
}

export function rowOf(core: Core, key: string): Entry | undefined {
  const { table } = core.memory.entries;
  const slot = table.slotOf(key);
  return slot === NO_SLOT ? undefined : table.entryAt(slot);
}

/**
 * Checks every index of an idle cache against its table. Private structures are checked by
 * draining them, so the cache is spent afterwards. `names` are the keys and tags that were in use,
 * and `advance` moves Jest's fake clock, firing its timers.
 */
export async function validate(
  core: Core,
  names: readonly string[],
  advance: (milliseconds: number) => Promise<void>,
) {
  validateTable(core);
  validateBytes(core);
  validateKeyIndex(core, names);
  validateRelations(core, names);
  validateExpiringInputs(core);
  validatePendingWrites(core, names);
  validatePolicy(core);
  await validateWheel(core, advance);
}

function validateTable(core: Core) {
  const { table } = core.memory.entries;
  const slots = [...table.usedSlots()];
  assert.equal(new Set(slots).size, table.size, 'two keys share a slot');
  for (const slot of slots) {
    const { key, value, details, ttl, expiresAt } = table.entryAt(slot);
    assert.equal(table.slotOf(key), slot, `the slot of ${key}`);
    if (details) assert.equal(details.spec.key, key, `the details of ${key}`);
    if (value === undefined) assert(details?.spec.source, `${key} has no value and no source`);
    else if (ttl === Infinity) assert.equal(expiresAt, Infinity, `the deadline of ${key}`);
    else assert(expiresAt <= Date.now() + ttl, `${key} has more than its TTL left`);
  }
}

function validateBytes(core: Core) {
  const { maxBytes, evictionPolicy } = core.settings;
  const { sizeOf = maxBytes < Infinity ? estimateSize : () => 0 } = core.settings;
  let total = 0;
  for (const { key, value, bytes } of rows(core)) {
    assert.equal(bytes, value === undefined ? 0 : sizeOf(value, key), `the bytes of ${key}`);
    total += bytes;
  }
  assert.equal(core.memory.entries.table.bytes, total, 'the byte total');
  assert(evictionPolicy === 'NONE' || total <= maxBytes, 'the cache is over its limit in bytes');
}

function validateKeyIndex(core: Core, names: readonly string[]) {
  const keys = rows(core).map(({ key }) => key);
  for (const prefix of new Set([...keys, ...names].map((name) => name[0]))) {
    const expected = keys.filter((key) => key.startsWith(prefix));
    expect(core.memory.keys(wildcard(`${prefix}*`))).toEqual(expected);
  }
}

function validateRelations(core: Core, names: readonly string[]) {
  const { graph } = core.memory.entries;
  const { dependents } = graph;
  const indexed = (index) =>
    index.names().flatMap((name) => index.get(name).map((key) => `${name} > ${key}`));
  const stored = (namesOf) =>
    rows(core).flatMap(({ key, details }) =>
      [...new Set(details && namesOf(details))].map((name) => `${name} > ${key}`),
    );
  expect([...indexed(graph.tagged), ...indexed(graph.expired)].sort()).toEqual(
    stored(({ spec }) => spec.tags).sort(),
  );
  for (const key of graph.expired.names().flatMap((tag) => graph.expired.get(tag))) {
    const { value, details } = rowOf(core, key);
    assert(value === undefined || details.stale, `expireByTag would skip ${key}, which is fresh`);
  }
  const edges = stored((details) => details.inputs());
  const inputs = new Set([...dependents.names(), ...names, ...rows(core).map(({ key }) => key)]);
  const all = { names: () => [...inputs], get: (input) => graph.dependentsOf(input) };
  expect(indexed(all).sort()).toEqual(edges.sort());

  // A cascade must come to every value, from however far up.
  const loaded = rows(core).flatMap(({ key, value }) => (value === undefined ? [] : key));
  for (const key of graph.withInputs(loaded)) {
    for (const input of rowOf(core, key)?.details?.inputs() ?? [])
      assert(dependents.get(input).includes(key), `the edge ${input} > ${key} is suspended`);
  }
}

/** The heap may keep an entry that has lost its dependents, but must not miss one that has any. */
function validateExpiringInputs(core: Core) {
  const { table, graph } = core.memory.entries;
  const { now } = Date;
  const drained = [];
  Date.now = () => Number.MAX_VALUE;
  for (let slot; (slot = graph.overdueInput()) !== NO_SLOT; graph.unwatchExpiry(slot)) {
    drained.push(slot);
  }
  Date.now = now;

  expectSoonestFirst(drained.map((slot) => table.expiresAt(slot)));
  expect([...table.usedSlots()]).toEqual(expect.arrayContaining(drained));
  for (const { key, expiresAt, details } of rows(core)) {
    const willExpire = expiresAt !== Infinity && !details?.spec.autoRefetch && !details?.stale;
    if (graph.dependentsOf(key).length > 0 && willExpire) {
      assert(drained.includes(table.slotOf(key)), `the expiry of the input ${key} is not watched`);
    }
  }
  for (const slot of drained) graph.watchExpiry(slot);
}

function expectSoonestFirst(deadlines: number[]) {
  expect(deadlines).toEqual([...deadlines].sort((a, b) => a - b));
}

function validatePendingWrites({ memory: { pending } }: Core, names: readonly string[]) {
  expect(pending.keys()).toEqual([]);
  for (const name of names) {
    const indexed = pending.tagged(name).length + pending.dependingOn(name).length;
    assert.equal(indexed, 0, `a pending write is still indexed under ${name}`);
  }
}

function validatePolicy({ memory: { entries }, settings }: Core) {
  const { table, policy } = entries;
  assert.equal(!policy, settings.evictionPolicy === 'NONE', 'the policy in force');
  if (!policy) return;
  assert(table.size <= settings.maxEntries, 'the cache is over its limit');
  const victims = [];
  for (let slot; victims.length <= table.size && (slot = policy.victim()) !== NO_SLOT;) {
    victims.push(slot);
    policy.remove(slot);
  }
  expect([...victims].sort()).toEqual([...table.usedSlots()].sort());
  if (['FIFO', 'REJECT'].includes(settings.evictionPolicy)) {
    expect(victims).toEqual([...table.usedSlots()]);
  } else if (settings.evictionPolicy === 'TTL') {
    expectSoonestFirst(victims.map((slot) => table.expiresAt(slot)));
  }
  for (const slot of victims) policy.add(slot);
}

/** Unread, each entry must go or turn stale at its deadline, and no timer may be left over. */
async function validateWheel(core: Core, advance: (milliseconds: number) => Promise<void>) {
  const waiting = () =>
    rows(core).filter(({ expiresAt, details }) => expiresAt !== Infinity && !details?.stale);
  for (const deadline of waiting()
    .map(({ expiresAt }) => expiresAt)
    .sort((a, b) => a - b)) {
    await advance(Math.max(deadline - Date.now(), 0));
    for (const { key, expiresAt } of waiting()) assert(expiresAt > Date.now(), `${key} overslept`);
  }
  const ending = rows(core).filter(
    (entry) => endOf(entry) !== Infinity && !entry.details?.spec.autoRefetch,
  );
  for (const entry of ending)
    assert(endOf(entry) > Date.now(), `${entry.key} outlived its windows`);
  const needsTimer = ending.length > 0;
  if (!rows(core).some(({ details }) => details?.spec.autoRefetch)) {
    assert.equal(jest.getTimerCount(), Number(needsTimer), 'the number of timers');
  }
  core.memory.flush();
  assert.equal(jest.getTimerCount(), 0, 'a timer outlived the flush');
}
