// Divides a snapshot between sessionStorage and localStorage, and puts it together again.
// Each half is a snapshot in its own right.
import type { EntryRecord } from '../../encoding/record';
import { decodeRich } from '../../encoding/serializer';
import { isObject, RunCacheError } from '../../errors';
import { MultiMap } from '../../structures/multi-map';

/** A record that is malformed is passed on, for the cache to report. */
type Records = Map<string, EntryRecord | null>;

interface Snapshot {
  version?: unknown;
  entries?: unknown;
  /** Only in the session half: the `updatedAt` of each local entry that this half depends on. */
  localInputs?: Record<string, number>;
}

export function splitSnapshot(text: string): { local: string; session: string } {
  const whole = parse(text);
  if (!whole) {
    const problem = 'middleware has encoded the snapshot, so its session entries cannot be found';
    throw new RunCacheError('UNSUPPORTED', `${problem}: encode each value instead`);
  }
  const { snapshot, records } = whole;
  const marked = [...records].filter(([, record]) => isForSession(record)).map(([key]) => key);
  const sessionKeys = withDependents(marked, records);
  const local = [...records].filter(([key]) => !sessionKeys.has(key));
  const session = [...records].filter(([key]) => sessionKeys.has(key));
  const inputs = new Set(session.flatMap(([, record]) => inputsOf(record)));
  const localInputs = Object.fromEntries(
    local.filter(([key]) => inputs.has(key)).map(([key, record]) => [key, record?.updatedAt ?? 0]),
  );
  return {
    local: stringify(snapshot, local),
    session: stringify({ ...snapshot, localInputs }, session),
  };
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
    .filter(([key, updatedAt]) => local.records.get(key)?.updatedAt !== updatedAt)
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

function isForSession(record: EntryRecord | null): boolean {
  try {
    const metadata = record?.richMetadata
      ? decodeRich(record.richMetadata, undefined)
      : record?.metadata;
    return (metadata as { session?: unknown } | undefined)?.session === true;
  } catch {
    // This metadata needs the cache's `serializer`. Assume session storage, the shorter-lived.
    return true;
  }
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
