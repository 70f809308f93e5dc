import { fromRecord, toRecord, type EntryRecord } from '../../../encoding/record';
import { parseJson, type Serializer } from '../../../encoding/serializer';
import { typeOf } from '../../../encoding/types';
import {
  Details,
  needsDetails,
  type Entry,
  type EveryField,
  type Spec,
} from '../../../entries/entry';
import { invalid, wrapped } from '../../../errors';
import { nodeBuffer } from '../../../platform/host';
import { EMPTY } from '../../../structures/multi-map';
import type { Body, Cell, Outcome } from '../../backend';
import { KEY, nameOf, TAG, type Watcher } from './names';
import { causeOf, type Cause } from './notice';

const FORMAT = 1;

/** An entry's link to the cell of a tag or dependency, with the mark (version) that it saw. */
export interface CellLink {
  name: string;
  mark: string;
  /** The dependency was missing when read, so even its first value invalidates the entry. */
  missing?: boolean;
  /** The dependency was already stale when read, so its expiry does not limit the entry's life. */
  stale?: boolean;
}

/**
 * A stored entry's fields, apart from its value and those that the cell itself holds. See
 * docs/reference/store-formats.md.
 */
export interface Head extends Omit<EntryRecord, 'value'> {
  format: number;
  /** How the body is encoded. Absent if the body is the string value itself. */
  body?: 'json' | 'Buffer' | 'Uint8Array';
  /** Some process refreshes the entry, so it is served while stale. */
  refreshing?: boolean;
  links?: CellLink[];
}

/** What every write puts in a head. Its links are added later, and its cell has the times. */
type WrittenHead = EveryField<Omit<Head, 'links' | 'createdAt' | 'expiresAt' | 'serialized'>>;

/**
 * An expiry time by the local clock. It is a range, since we cannot tell at what point in a round
 * trip the store measured the time left.
 */
export interface Deadline {
  /** The earliest possible expiry. No near copy is served after this. */
  readonly expiresAt: number;
  /** The latest possible expiry. By then the store also considers the entry expired. */
  readonly expiredBy: number;
}

export interface StoredEntry extends Entry, Deadline {
  readonly version: string;
  readonly links: readonly CellLink[];
  /** The entry has dependents older than its expiry time, so they will not expire with it. */
  readonly outlivedByDependents?: boolean;
}

export type EntryCell = Cell & { head: string; version: string; freshFor: number };

export function holdsEntry(cell: Cell): cell is EntryCell {
  return cell.head !== undefined;
}

const LONE_SURROGATE = /\p{Surrogate}/u;

/** The entry for a write, with placeholders for the fields that only the store can supply. */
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
  } satisfies WrittenHead;
  return { head, body: isBytes || isText ? (entry.value as Body) : JSON.stringify(record.value) };
}

function parseHead(text: string): Head {
  const head = parseJson(text) as Head;
  if (head.format !== FORMAT) throw invalid('format', String(FORMAT), head.format);
  return head;
}

/** A cell's parsed head, if it is readable. A bad record must not fail calls on other keys. */
export function headOf({ head }: Cell): Head | undefined {
  try {
    return head === undefined ? undefined : parseHead(head);
  } catch {
    return undefined;
  }
}

export function decodeEntry(
  key: string,
  cell: EntryCell,
  { expiresAt, expiredBy }: Deadline,
  serializer?: Serializer,
  head = parseHead(cell.head),
): StoredEntry {
  const isBytes = head.body !== undefined && head.body !== 'json';
  const json: unknown =
    head.body === 'json' ? parseJson(cell.body as string) : isBytes ? '' : cell.body;
  const record = head as Head & EntryRecord;
  record.value = json;
  const entry = fromRecord(key, record, serializer);
  const { ttl, updatedAt } = entry;
  const isStale = cell.freshFor <= 0;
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
    version: cell.version,
    links: head.links ?? [],
  };
}

/** Copies the bytes, so that the readers of a cell do not share a buffer. */
function asType(type: Head['body'], body: Uint8Array): Uint8Array {
  const bytes = new Uint8Array(body);
  return (type === 'Buffer' && nodeBuffer()?.from(bytes.buffer)) || bytes;
}

// An entry has a link to the cell of each of its tags and dependencies, holding the mark (version)
// that it saw there. The entry is valid only while all those cells still have those marks and are
// valid themselves. So an invalidation is one atomic step, and losing a cell safely invalidates its
// dependents.

/** A stored entry that is invalid because one of its direct links is broken. */
export interface VoidEntry extends Watcher {
  cause: Cause;
}

/** A cell that an entry links to, or the failure to read it. */
export type LinkedCell = { cell: Cell; head?: Head; isRemembered?: boolean } | { error: unknown };

/** The cell names of a write's tags and dependencies. */
export function linkNames({ tags, dependencies }: Spec): readonly string[] {
  const names = tags?.map((tag) => nameOf(TAG, tag)) ?? EMPTY;
  return dependencies ? [...names, ...dependencies.map((key) => nameOf(KEY, key))] : names;
}

export function linksOf(cell: Cell): readonly CellLink[] {
  return (cell.head?.includes('"links"') && headOf(cell)?.links) || EMPTY;
}

/** Makes a link to a cell's current version. */
export function linkTo(name: string, { mark, freshFor = Infinity }: Cell): CellLink {
  return { name, mark: mark!, stale: freshFor <= 0 || undefined };
}

/** The links that a command made with its `TagStep`. */
export function linksFrom(names: readonly string[], { marks = [] }: Outcome): CellLink[] {
  return names.map((name, index) => ({ name, mark: marks[index]! }));
}

/** How much longer a link stays valid, ignoring transitive links. Zero or less means broken. */
export function holdsFor(link: CellLink, cell: Cell, head = headOf(cell)): number {
  const hasEntry = holdsEntry(cell);
  if (cell.mark !== link.mark || (link.missing && hasEntry)) return 0;
  return !hasEntry || head?.refreshing || link.stale ? Infinity : cell.freshFor;
}

/**
 * Checks an entry's links transitively. Returns how much longer they all stay valid, and every cell
 * reached. If a link is broken, `broken` is the entry that owns it: this one or a dependency.
 */
export function checkLinks(
  entry: Watcher & { links: readonly CellLink[] },
  cells: ReadonlyMap<string, LinkedCell>,
): { span: number; reliesOn: readonly string[]; broken?: VoidEntry } {
  const holders = [entry];
  const reliesOn = new Set<string>();
  let span = Infinity;
  for (const { name, version, links } of holders) {
    for (const link of links) {
      const linked = cells.get(link.name)!;
      if ('error' in linked) throw linked.error;
      const { cell, head } = linked;
      span = Math.min(span, holdsFor(link, cell, head));
      if (span <= 0)
        return { span, reliesOn: EMPTY, broken: { name, version, cause: causeOf(link.name) } };
      if (holdsEntry(cell) && head?.links && !reliesOn.has(link.name))
        holders.push({ name: link.name, version: cell.version, links: head.links });
      reliesOn.add(link.name);
    }
  }
  return { span, reliesOn: [...reliesOn] };
}
