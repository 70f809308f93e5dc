import { fromRecord, toRecord, type EntryRecord } from '../encoding/record';
import type { Serializer } from '../encoding/serializer';
import { endOf, type Entry, type Spec } from '../entries/entry';
import type { Memory } from '../entries/memory';
import { invalid, invalidData, messageOf, overLimit, RunCacheError, wrapped } from '../errors';
import { MultiMap } from '../structures/multi-map';
import { parseObject } from '../util/arguments';
import type { Tombstones } from './tombstones';

/** In characters, and just under the longest string that V8 can make. */
export const MAX_SNAPSHOT_SIZE = 500_000_000;

export interface Codec {
  serializer: Serializer | undefined;
  /** Called for each entry that is skipped because of an error. */
  report: (error: RunCacheError, key: string) => void;
}

export function checkSize(size: number): void {
  if (size > MAX_SNAPSHOT_SIZE) throw overLimit('snapshot', MAX_SNAPSHOT_SIZE, 'characters');
}

/** Checks what an adapter or a middleware hands over. */
export function parseSnapshotText(input: unknown): string {
  if (typeof input !== 'string') throw invalidData('snapshot', 'a string', input);
  checkSize(input.length);
  return input;
}

export function writeSnapshot(memory: Memory, { serializer, report }: Codec): string {
  const now = Date.now();
  // A key that is still loading with `persistent: false` keeps its dependents out too.
  const arriving = (key: string) => memory.pending.on(key).some(({ spec }) => isPrivate(spec));
  const leftOut = new Set(
    memory.pending.keys().filter((key) => memory.table.slotOf(key) < 0 && arriving(key)),
  );
  const keys: string[] = [];
  const lines: string[] = [];
  const problems: RunCacheError[] = [];
  let size = 0;

  for (const slot of memory.table.usedSlots()) {
    const entry = memory.table.entryAt(slot);
    const { key } = entry;
    if (endOf(entry) <= now || isPrivate(entry.details?.spec)) leftOut.add(key);
    if (entry.value === undefined || leftOut.has(key)) continue;
    try {
      const line = `${JSON.stringify(key)}:${JSON.stringify(toRecord(entry, serializer))}`;
      size += line.length + 1;
      lines.push(line);
      keys.push(key);
    } catch (error) {
      leftOut.add(key);
      problems.push(wrapped('BAD_ENTRY', `Entry '${key}' was not saved`, error, key));
    }
    checkSize(size);
  }

  addDependents(leftOut, (key) => memory.entries.graph.dependentsOf(key));
  const kept = leftOut.size > 0 ? lines.filter((_, index) => !leftOut.has(keys[index]!)) : lines;
  // Report only after the loop, because a listener may change the cache.
  for (const problem of problems) report(problem, problem.key!);
  return `{"version":"1.0.0","entries":{${kept.join()}}}`;
}

function isPrivate(spec: Spec | undefined): boolean {
  return (spec?.metadata as { persistent?: unknown } | undefined)?.persistent === false;
}

/** Returns a snapshot's entries to restore. It adds none, so a throw restores nothing. */
export function readSnapshot(
  text: string,
  memory: Memory,
  tombstones: Tombstones,
  { serializer, report }: Codec,
): Entry[] {
  const records = parseSnapshot(text).entries;
  const leftOut = new Set<string>();
  const dependents = new MultiMap<string>();
  let entries: Entry[] = [];

  for (const key of Object.keys(records)) {
    try {
      const entry = fromRecord(key, records[key]!, serializer);
      entry.bytes = memory.entries.measure(key, entry.value);
      entries.push(entry);
    } catch (error) {
      // The entry is valid but needs a `serializer`. Skipping it would lose it at the next save.
      if (error instanceof RunCacheError && error.code === 'INVALID_CONFIG') throw error;
      leftOut.add(key);
      report(wrapped('BAD_ENTRY', `Entry '${key}' was not loaded`, error, key), key);
    }
  }

  // Process expiries first: they free room, and their listeners may change the cache.
  memory.entries.expireOverdue();
  const now = Date.now();
  for (const entry of entries) {
    const { key, details } = entry;
    if (endOf(entry) <= now || memory.holds(key) || tombstones.covers(entry)) leftOut.add(key);
    if (!details) continue;
    for (const input of details.inputs()) dependents.add(input, key);
    // Skip the entry if memory holds a key that its source read, which may have been missing then.
    for (const input of details.recordedInputs ?? []) if (memory.holds(input)) leftOut.add(key);
  }
  const keep = () => {
    addDependents(leftOut, (key) => dependents.get(key));
    if (leftOut.size > 0) entries = entries.filter(({ key }) => !leftOut.has(key));
  };
  keep();
  // Never evict for a snapshot: if it does not all fit, drop its oldest entries.
  let count = 0;
  let bytes = 0;
  for (let index = entries.length; index-- > 0;) {
    const entry = entries[index]!;
    if (memory.entries.hasRoomFor(count + 1, bytes + entry.bytes)) {
      count++;
      bytes += entry.bytes;
    } else {
      leftOut.add(entry.key);
    }
  }
  keep();
  return entries;
}

/** Checks the version and the outline, but not the records. */
export function parseSnapshot(text: string): { entries: Record<string, EntryRecord> } {
  const snapshot = parseObject('snapshot', parseSnapshotJson(text)) as Record<string, unknown>;
  const { version, entries } = snapshot;
  if (!/^1(\.|$)/.test(String(version))) throw invalid('version', '1.x', version);
  parseObject('entries', entries);
  return snapshot as { entries: Record<string, EntryRecord> };
}

/** The parser's own message may quote a cached value, so only its position is passed on. */
function parseSnapshotJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const problem = `it is cut short, or is not JSON, near ${placeOf(messageOf(cause), text)}`;
    throw new RunCacheError('BAD_SNAPSHOT', problem, { cause });
  }
}

/** Finds where parsing failed. Engines report a position, a line and column, or an excerpt. */
function placeOf(message: string, text: string): string {
  // V8's excerpt starts at most ten characters before the token.
  const [, token = '', isCut, excerpt] = /(?:'(.)', )?(\.*)"(.+)"/s.exec(message) ?? [];
  return excerpt
    ? `position ${text.indexOf(token, text.indexOf(excerpt) + (isCut ? 10 : 0))}`
    : (/(position|line.*column) \d+/.exec(message)?.[0] ?? 'the end');
}

export function addDependents(
  keys: Set<string>,
  dependentsOf: (key: string) => readonly string[],
): void {
  for (const key of keys) for (const dependent of dependentsOf(key)) keys.add(dependent);
}
