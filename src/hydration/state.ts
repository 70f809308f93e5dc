import { decodeRich, type Serializer } from '../encoding/serializer';
import { invalidData, wrapped } from '../errors';
import { parseArray, parseObject, parseText } from '../util/arguments';

/** One entry of a {@link DehydratedState}. */
export interface DehydratedEntry {
  /** The entry's key. */
  key: string;
  /** The value, after middleware has decoded it. If `isRich`, it is in the rich encoding. */
  value: unknown;
  /** Set if `value` is in the rich encoding, because plain JSON cannot represent it. */
  isRich?: boolean;
  /** The entry's tags. */
  tags: string[];
  /** The keys that the entry depends on. */
  dependencies: string[];
  /** The entry's remaining TTL in milliseconds. Absent if it never expires. */
  ttl?: number;
  /** When its value was written, by the server's clock. */
  updatedAt: number;
  /** The flags that keep an entry out of persistent storage. No other metadata is sent. */
  metadata?: { persistent?: false; session?: true };
}

/** The result of `dehydrate`. It survives `JSON.stringify` and `JSON.parse` unchanged. */
export interface DehydratedState {
  /** When the state was captured, in milliseconds since 1970 by the server's clock. */
  createdAt: number;
  /** The entries that were fresh at that time. */
  entries: DehydratedEntry[];
}

/** Checks a state, and returns its entries by key, with their values decoded. */
export function parseState(state: DehydratedState, serializer: Serializer | undefined) {
  const entries = new Map<string, DehydratedEntry>();
  for (const entry of parseArray('state.entries', parseObject('state', state).entries)) {
    const key = parseText('state.entries[].key', parseObject('state.entries[]', entry).key);
    try {
      entries.set(key, parseEntry(entry, serializer));
    } catch (error) {
      throw wrapped('INVALID_ARGUMENT', `Entry '${key}' of \`state\` is not valid`, error, key);
    }
  }
  checkTime('state.createdAt', state.createdAt);
  return entries;
}

function parseEntry(entry: DehydratedEntry, serializer: Serializer | undefined): DehydratedEntry {
  const value = entry.isRich ? decodeRich(entry.value, serializer) : entry.value;
  if (value === undefined) throw invalidData('value', 'given', value);
  for (const list of ['tags', 'dependencies'] as const)
    for (const name of parseArray(list, entry[list])) parseText(`${list}[]`, name);
  if (entry.ttl !== undefined) checkTime('ttl', entry.ttl);
  checkTime('updatedAt', entry.updatedAt);
  return { ...entry, value };
}

function checkTime(name: string, time: unknown): void {
  if (!Number.isFinite(time)) throw invalidData(name, 'a number of milliseconds', time);
}
