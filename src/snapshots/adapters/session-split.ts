// Divides a snapshot between sessionStorage and localStorage, and puts it together again.
// Each half is a snapshot in its own right.
import type { EntryRecord } from '../../encoding/record';
import { decodeRich, type Serializer } from '../../encoding/serializer';
import { MultiMap } from '../../structures/multi-map';
import { addDependents, parseSnapshot } from '../format';

const EMPTY_SNAPSHOT = '{"version":"1.0.0","entries":{}}';

/** A record that is malformed is passed on, for the cache to report. */
type Records = Map<string, EntryRecord | null>;

export interface Snapshot {
  entries: Record<string, EntryRecord | null>;
  /** Only in the session half: the `updatedAt`, or `null`, of its outside dependencies. */
  localInputs?: Record<string, number | null>;
}

export interface Halves {
  local: string;
  session: string;
  sessionKeys: Set<string>;
}

export function splitSnapshot(snapshot: Snapshot, serializer?: Serializer): Halves {
  const records = recordsOf(snapshot);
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
    local: JSON.stringify(withRecords(snapshot, local)),
    session: JSON.stringify(withRecords({ ...snapshot, localInputs }, session)),
    sessionKeys,
  };
}

/** Whether only session entries were added or changed. A removal must reach both halves. */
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
export function joinSnapshots(
  localText: string | null,
  sessionText: string | null,
): { text: string | null; snapshot?: Snapshot } {
  if (!sessionText?.trim())
    return { text: localText, snapshot: tryParse(localText ?? EMPTY_SNAPSHOT) };
  const session = tryParse(sessionText);
  if (!session) return { text: sessionText };
  const local = tryParse(localText?.trim() ? localText : EMPTY_SNAPSHOT);
  if (!local) return { text: localText };
  const snapshot = merge(recordsOf(local), session);
  return { text: JSON.stringify(snapshot), snapshot };
}

/**
 * Other tabs write to localStorage, so this drops the entries in either half that were derived from
 * a different value than the one about to be loaded.
 */
function merge(local: Records, { localInputs, ...snapshot }: Snapshot): Snapshot {
  const session = recordsOf(snapshot);
  const changed = Object.entries(localInputs ?? {})
    .filter(([key, updatedAt]) => writtenAt(local, key) !== updatedAt)
    .map(([key]) => key);
  const outdated = withDependents(changed, session);
  const overridden = withDependents([...session.keys()], local);
  return withRecords(snapshot, [...without(local, overridden), ...without(session, outdated)]);
}

/** Returns `undefined` if the text is not a snapshot. */
export function tryParse(text: string): Snapshot | undefined {
  try {
    return parseSnapshot(text);
  } catch {
    return undefined;
  }
}

const recordsOf = ({ entries }: Snapshot): Records => new Map(Object.entries(entries));

function withRecords(snapshot: Snapshot, records: [string, EntryRecord | null][]): Snapshot {
  return { ...snapshot, entries: Object.fromEntries(records) };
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
  addDependents(reached, (key) => dependents.get(key));
  return reached;
}

function without(records: Records, keys: Set<string>) {
  return [...records].filter(([key]) => !keys.has(key));
}
