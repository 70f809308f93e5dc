import { parseArray, parseObject } from '../arguments';
import { decodeRich, type Serializer } from '../encoding/serializer';
import { invalidData, wrapped } from '../errors';
import { parseText } from '../patterns/selector';

/** One entry of a {@link DehydratedState}. */
export interface DehydratedEntry {
  /** The entry's key. */
  key: string;
  /** Decoded by any middleware, and in the rich encoding if `isRich`. */
  value: unknown;
  /** JSON would have changed the value. */
  isRich?: boolean;
  /** The tags by which it can be invalidated. */
  tags: string[];
  /** The keys that it was made from. */
  dependencies: string[];
  /** The milliseconds that it had left, unless it never expires. */
  ttl?: number;
  /** When its value was written, by the server's clock. */
  updatedAt: number;
  /** Only the flags that keep an entry out of lasting storage. */
  metadata?: { persistent?: false; session?: true };
}

/** What `dehydrate` resolves to. JSON carries it unchanged. */
export interface DehydratedState {
  /** When it was made, by the server's clock. */
  createdAt: number;
  /** The entries that were fresh. */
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
