import { nodeBuffer } from '../../../encoding/base64';
import { fromRecord, toRecord, type EntryRecord } from '../../../encoding/record';
import { parseJson, type Serializer } from '../../../encoding/serializer';
import { typeOf } from '../../../encoding/types';
import { Details, needsDetails, type Entry, type Spec } from '../../../entries/entry';
import { invalid, wrapped } from '../../../errors';
import type { Body, Cell } from '../../backend';

const FORMAT = 1;

/** An entry's reliance on the cell of a tag or of an input. */
export interface Link {
  name: string;
  mark: string;
  /** The input was read as missing, so even its first value voids the entry. */
  missing?: boolean;
  /** The input was already stale, so its deadline does not bind the entry. */
  stale?: boolean;
}

/** All of a stored entry but its value and what the cell itself holds. docs/guides/stores.md has the fields. */
export interface Head extends Omit<EntryRecord, 'value'> {
  format: number;
  /** What the body is, if it is not the value's text itself. */
  body?: 'json' | 'Buffer' | 'Uint8Array';
  /** Some process refreshes the entry, so it is served while stale. */
  refreshing?: boolean;
  links?: Link[];
}

/** A deadline by this machine's clock, which cannot tell when in a round trip the store answered. */
export interface Deadline {
  /** The earliest that it can be: no copy is served after this. */
  readonly expiresAt: number;
  /** The latest that it can be: from then on, the store agrees. */
  readonly expiredBy: number;
}

export interface StoredEntry extends Entry, Deadline {
  readonly version: string;
  readonly links: readonly Link[];
  /** It has dependents from before it got its deadline, which the store will not drop with it. */
  readonly outlivedByDependents?: boolean;
}

const LONE_SURROGATE = /\p{Surrogate}/u;

/** The entry that a write makes, but for what only the store can say. */
export function draftOf(
  spec: Spec,
  value: unknown,
  recordedInputs?: ReadonlySet<string>,
  updatedAt?: number,
): Entry {
  const now = Date.now();
  const hasDetails = recordedInputs || needsDetails(spec) || spec.autoRefetch;
  return {
    key: spec.key,
    value,
    ttl: spec.ttl,
    createdAt: now,
    updatedAt: updatedAt ?? now,
    expiresAt: now,
    hits: 0,
    bytes: 0,
    details: hasDetails ? new Details(spec, recordedInputs) : undefined,
  };
}

export function encodeEntry(entry: Entry, serializer?: Serializer, holdsBytes?: boolean) {
  try {
    return encode(entry, serializer, holdsBytes);
  } catch (error) {
    throw wrapped('BAD_ENTRY', `Entry '${entry.key}' cannot be stored`, error, entry.key);
  }
}

function encode(entry: Entry, serializer?: Serializer, holdsBytes?: boolean) {
  const type = typeOf(entry.value);
  const isBytes = holdsBytes && !serializer && (type === 'Buffer' || type === 'Uint8Array');
  const isText = type === 'string' && !LONE_SURROGATE.test(entry.value as string);
  const record = toRecord(isBytes ? { ...entry, value: '' } : entry, serializer);
  // The cell keeps the other times, by the store's clock.
  const head: Head = {
    format: FORMAT,
    updatedAt: record.updatedAt,
    encoding: record.encoding,
    ttl: record.ttl,
    timing: record.timing,
    tags: record.tags,
    dependencies: record.dependencies,
    recorded: record.recorded,
    metadata: record.metadata,
    richMetadata: record.richMetadata,
    body: isBytes ? type : isText ? undefined : 'json',
    refreshing: entry.details?.spec.autoRefetch || undefined,
  };
  return { head, body: isBytes || isText ? (entry.value as Body) : JSON.stringify(record.value) };
}

export function parseHead(text: string): Head {
  const head = parseJson(text) as Head;
  if (head.format !== FORMAT) throw invalid('format', String(FORMAT), head.format);
  return head;
}

/** A cell's head, if it has one that can be read. A bad record must not fail calls on others. */
export function headOf({ head }: Cell): Head | undefined {
  try {
    return head === undefined ? undefined : parseHead(head);
  } catch {
    return undefined;
  }
}

export function decodeEntry(
  key: string,
  cell: Cell,
  head: Head,
  { expiresAt, expiredBy }: Deadline,
  serializer?: Serializer,
): StoredEntry {
  const isBytes = head.body !== undefined && head.body !== 'json';
  const json: unknown =
    head.body === 'json' ? parseJson(cell.body as string) : isBytes ? '' : cell.body;
  const record = head as Head & EntryRecord;
  record.value = json;
  const entry = fromRecord(key, record, serializer);
  const { ttl, updatedAt } = entry;
  const isStale = cell.freshFor! <= 0;
  let { details } = entry;
  if (isStale || head.refreshing) {
    details = new Details(
      { key, ttl, ...details?.spec, autoRefetch: head.refreshing },
      details?.recordedInputs,
    );
    details.stale = isStale;
  }
  return {
    key,
    value: isBytes ? asType(head.body, cell.body as Uint8Array) : entry.value,
    ttl,
    createdAt: cell.createdAt ?? updatedAt,
    updatedAt,
    expiresAt,
    expiredBy,
    hits: cell.hits ?? 0,
    bytes: 0,
    details,
    version: cell.version!,
    links: head.links ?? [],
  };
}

/** A copy, since each reader of a cell gets bytes of its own. */
function asType(type: Head['body'], body: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(body);
  return (type === 'Buffer' && nodeBuffer()?.from(bytes.buffer)) || bytes;
}
