// Runs a batch of reads: fetch the cells, validate each entry's tags and dependencies, answer the
// readers, and keep near copies.
import { isObject, wrapped } from '../../../errors';
import type { Load } from '../../../sources/load';
import type { Cell } from '../../backend';
import type { Host } from '../host';
import { causeOf } from '../records/notice';
import {
  checkLinks,
  decodeEntry,
  headOf,
  holdsEntry,
  linkNames,
  type Deadline,
  type EntryCell,
  type Head,
  type VoidEntry,
} from '../records/stored-entry';
import type { Read } from '../transport/read-queue';
import type { Transport } from '../transport/transport';
import { findLinkedCells, followExpiry, isCurrent, keepCopy, type LinkedCells } from './coherence';
import { openLease } from './load';
import type { Parts } from './parts';
import { discard } from './sweep';

const UNLINKED = { span: Infinity, reliesOn: [], broken: undefined };

/** What the reads of a batch have in common. */
interface Batch {
  /** The change log's clock when the batch was sent. */
  since: number;
  sentAt: number;
  answeredAt: number;
  linked: LinkedCells | undefined;
}

export function fetchAll(parts: Parts, reads: Read[]): void {
  const { transport, gate } = parts;
  for (const group of transport.byShard(reads, ({ name }) => name))
    void gate.track(fetchBatch(parts, group));
}

async function fetchBatch(parts: Parts, reads: Read[]): Promise<void> {
  const { transport, near, reads: queue } = parts;
  const since = near.changes.clock;
  const sentAt = Date.now();
  let cells: Cell[];
  try {
    cells = await readCells(parts, reads);
    if (cells.some(({ bodyBytes }) => bodyBytes)) cells = await readLarge(transport, reads, cells);
  } catch (error) {
    for (const read of reads) queue.failed(read, error);
    return;
  }

  const heads = cells.map(headOf);
  const links = heads.some((head) => head?.links) && heads.flatMap((head) => head?.links ?? []);
  let linked = links ? findLinkedCells(parts, links) : undefined;
  if (linked instanceof Promise) linked = await linked;
  const batch = { since, sentAt, answeredAt: Date.now(), linked };
  reads.forEach((read, index) => {
    try {
      answer(parts, read, cells[index]!, heads[index], batch);
      queue.answered(read);
    } catch (error) {
      queue.failed(read, error);
    }
  });
}

/** A read that would load on a miss asks for the lease in the same round trip. */
function readCells(parts: Parts, reads: Read[]): Promise<Cell[]> {
  const { transport, reads: queue } = parts;
  const maxBodyBytes = queue.allowance(reads.length);
  const read = (some: Read[]) => {
    const mode = some.some(({ access }) => access === 'use') ? 'use' : 'whole';
    const names = some.map(({ name }) => name);
    return transport.read(names, mode, names.length * queue.bytesPerRead, maxBodyBytes);
  };
  if (!transport.backend.leasesOnMiss || !reads.some(({ readThrough }) => readThrough))
    return read(reads);

  const loads = reads.map((one) => reservedLoad(parts, one));
  const plain = reads.filter((_, index) => !loads[index]);
  const plainCells = plain.length > 0 ? read(plain) : undefined;
  let next = 0;
  const plainAt = (index: number) => plainCells!.then((cells) => cells[index]!);
  const lease = (load: Load) => openLease(parts, load).readOrTake(queue.bytesPerRead, maxBodyBytes);
  return Promise.all(loads.map((load) => (load ? lease(load) : plainAt(next++))));
}

/** Re-reads, each in its own call, the values that were too large to be sent with the batch. */
function readLarge(transport: Transport, reads: Read[], cells: Cell[]): Promise<Cell[]> {
  const whole = async ({ name }: Read, cell: Cell) =>
    cell.bodyBytes ? transport.readOne(name, 'whole', cell.bodyBytes) : cell;
  return Promise.all(reads.map((read, index) => whole(read, cells[index]!)));
}

/**
 * The load that a read-through call has reserved, if its lease can be taken with the read. It
 * cannot if anything else has to reach the store first.
 */
function reservedLoad(
  parts: Parts,
  { key, name, readThrough: spec, access }: Read,
): Load | undefined {
  const { host, gate, sources, leases } = parts;
  if (!spec || access !== 'use' || spec.dependencies?.length || host.settings.disabled) return;
  if (sources.specOf(key) || !gate.mayLoadNow(name, linkNames(spec))) return undefined;
  const load = host.pending.on(key).find((write) => write.spec === spec);
  return load && !load.load && !leases.of(load) ? (load as Load) : undefined;
}

function answer(parts: Parts, read: Read, cell: Cell, head: Head | undefined, batch: Batch): void {
  const { near, gate, reads } = parts;
  const { key, name, readers, access } = read;
  const resolveAll = (answer: () => ReturnType<typeof reads.fetch> | undefined) =>
    readers.forEach((reader) => reader.resolve(answer()));
  if (!holdsEntry(cell)) {
    // The store has confirmed that the key is missing, so drop any fallback copy.
    if (near.changes.isUnchanged(name, batch.since) && !near.get(key)) near.drop(key);
    return resolveAll(() => undefined);
  }

  const { span, reliesOn, broken } = head?.links
    ? checkLinks({ name, version: cell.version, links: head.links }, batch.linked!.cells)
    : UNLINKED;
  if (broken) {
    const discarded = gate.track(discardVoid(parts, name, cell.version, broken));
    return resolveAll(() => discarded);
  }
  const invalidated = gate.beforeServing(name, reliesOn);
  if (invalidated) return resolveAll(() => invalidated.then(() => reads.fetch(key, access)));

  const left = Math.min(cell.freshFor, span);
  const deadline = { expiresAt: batch.sentAt + left, expiredBy: batch.answeredAt + left };
  const entry = decode(parts.host, key, cell, deadline, head);
  reads.noteSize(cell.body!.length);
  if (isCurrent(near, entry, reliesOn, batch.since)) {
    if (access === 'use') keepCopy(parts, entry, reliesOn, batch.linked?.until);
    followExpiry(parts, entry);
  }
  // Readers share one object only if it is the near copy. Otherwise each decodes its own.
  const isShared = readers.length === 1 || !isObject(entry.value) || near.last(key) === entry;
  for (const reader of readers)
    reader.resolve(isShared ? entry : decode(parts.host, key, cell, deadline));
}

/**
 * Removes an invalidated entry, starting with the dependency whose link broke. If that one stayed,
 * the next entry built on it would be invalid too.
 */
async function discardVoid(parts: Parts, name: string, version: string, broken: VoidEntry) {
  const cause = broken.cause.tag ? causeOf(broken.name) : broken.cause;
  try {
    await discard(parts, broken);
    if (broken.name !== name) await discard(parts, { name, version, cause });
  } catch (error) {
    parts.host.report(error);
  }
  return undefined;
}

function decode(host: Host, key: string, cell: EntryCell, deadline: Deadline, head?: Head) {
  try {
    return decodeEntry(key, cell, deadline, host.settings.serializer, head);
  } catch (error) {
    throw wrapped('BAD_ENTRY', `Entry '${key}' could not be read from the store`, error, key);
  }
}
