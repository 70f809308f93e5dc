// Divides a snapshot between sessionStorage and localStorage, and puts it together again.
// Each half is a snapshot in its own right.
import type { EntryRecord } from '../../encoding/record';
import { decodeRich, type Serializer } from '../../encoding/serializer';
import { isObject } from '../../errors';
import { MultiMap } from '../../structures/multi-map';

/** A record that is malformed is passed on, for the cache to report. */
type Records = Map<string, EntryRecord | null>;

interface Snapshot {
  version?: unknown;
  entries?: unknown;
  /** Only in the session half: the `updatedAt` of each outside key that it depends on, or `null`. */
  localInputs?: Record<string, number | null>;
}

export interface Halves {
  local: string;
  session: string;
  sessionKeys: Set<string>;
}

/** Returns `undefined` if the text is not a snapshot. */
export function splitSnapshot(text: string, serializer?: Serializer): Halves | undefined {
  const whole = parse(text);
  if (!whole) return undefined;
  const { snapshot, records } = whole;
  const marked = [...records]
    .filter(([, record]) => isForSession(record, serializer))
    .map(([key]) => key);
  const sessionKeys = withDependents(marked, records);
  const local = [...records].filter(([key]) => !sessionKeys.has(key));
  const session = [...records].filter(([key]) => sessionKeys.has(key));
  const localInputs = Object.fromEntries(
    session
      .flatMap(([, record]) => inputsOf(record))
      .filter((key) => !sessionKeys.has(key))
      .map((key) => [key, writtenAt(records, key)]),
  );
  return {
    local: stringify(snapshot, local),
    session: stringify({ ...snapshot, localInputs }, session),
    sessionKeys,
  };
}

/** Whether session entries were added or changed, and nothing else. A removal must reach both halves. */
export function changesOnlySession(before: Halves, after: Halves): boolean {
  return (
    after.local === before.local &&
    after.session !== before.session &&
    [...before.sessionKeys].every((key) => after.sessionKeys.has(key))
  );
}

/**
 * Merges the halves. An unreadable half is returned as it is, so that the cache reports the error
 * and does not save over it.
 */
export function joinSnapshots(localText: string | null, sessionText: string | null): string | null {
  if (!sessionText?.trim()) return localText;
  const session = parse(sessionText);
  if (!session) return sessionText;
  const local = localText?.trim() ? parse(localText) : { records: new Map() as Records };
  if (!local) return localText;

  // Other tabs write to localStorage, so drop the entries in either half that were derived from a
  // different value than the one about to be loaded.
  const { localInputs, ...snapshot } = session.snapshot;
  const changed = Object.entries(localInputs ?? {})
    .filter(([key, updatedAt]) => writtenAt(local.records, key) !== updatedAt)
    .map(([key]) => key);
  const sessionRecords = without(session.records, withDependents(changed, session.records));
  const overridden = withDependents([...session.records.keys()], local.records);
  return stringify(snapshot, [...without(local.records, overridden), ...sessionRecords]);
}

function parse(text: string): { snapshot: Snapshot; records: Records } | undefined {
  try {
    const snapshot = JSON.parse(text) as Snapshot;
    const { version, entries } = snapshot;
    if (!/^1(\.|$)/.test(String(version)) || !isObject(entries) || Array.isArray(entries))
      return undefined;
    return { snapshot, records: new Map(Object.entries(entries)) as Records };
  } catch {
    return undefined;
  }
}

function stringify(snapshot: Snapshot, records: [string, unknown][]): string {
  return JSON.stringify({ ...snapshot, entries: Object.fromEntries(records) });
}

function isForSession(record: EntryRecord | null, serializer?: Serializer): boolean {
  try {
    const metadata = record?.richMetadata
      ? decodeRich(record.richMetadata, serializer)
      : record?.metadata;
    return (metadata as { session?: unknown } | undefined)?.session === true;
  } catch {
    // The metadata cannot be read, so assume session storage, the shorter-lived.
    return true;
  }
}

function writtenAt(records: Records, key: string): number | null {
  return records.get(key)?.updatedAt ?? null;
}

function inputsOf(record: EntryRecord | null): string[] {
  return [record?.dependencies ?? [], record?.recorded ?? []].flat();
}

/** The given keys, plus their transitive dependents. */
function withDependents(keys: string[], records: Records): Set<string> {
  const dependents = new MultiMap<string>();
  for (const [key, record] of records)
    for (const input of inputsOf(record)) dependents.add(input, key);
  const reached = new Set(keys);
  for (const key of reached) for (const dependent of dependents.get(key)) reached.add(dependent);
  return reached;
}

function without(records: Records, keys: Set<string>) {
  return [...records].filter(([key]) => !keys.has(key));
}
