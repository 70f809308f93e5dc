// Writes one entry to the store: encode it, add it to the reverse indexes of its tags and
// dependencies, put it, and remove the replaced entry from those indexes.
import { inherit, type Entry, type Spec } from '../../../entries/entry';
import { estimateSize } from '../../../entries/size';
import { graceOf } from '../../../entries/timing';
import { ignore } from '../../../util/promises';
import type { Cell, PutCommand } from '../../backend';
import type { Lease } from '../leases/lease';
import { areTags, isKey, textOf } from '../records/names';
import type { NoticeBody } from '../records/notice';
import {
  draftOf,
  encodeEntry,
  headOf,
  holdsEntry,
  holdsFor,
  linkNames,
  linksFrom,
  linksOf,
  linkTo,
  type CellLink,
  type Deadline,
  type StoredEntry,
} from '../records/stored-entry';
import type { Watchers } from '../transport/watchers';
import { keepTagVersion } from './coherence';
import type { Parts } from './parts';
import { publish } from './publish';

/** How long an `autoRefetch` entry is kept past its expiry if no process manages to refresh it. */
const REFRESH_GRACE = 3_600_000;
/** Extra life for a reverse-index entry, which is written first but must outlast its entry. */
const WATCH_SLACK = 2000;
/** Text that appears in the head of every entry that has dependencies. */
const HAS_DEPENDENCIES = '"dependencies":["';

export type Terms = Pick<
  PutCommand,
  'ifVersion' | 'unlessLinked' | 'andHeadHas' | 'keepMark' | 'keepLease' | 'keepDeadline'
>;

export interface Write {
  spec: Spec;
  value: unknown;
  freshFor: number;
  notice: NoticeBody;
  /** Set for a load's write, which applies only while this lease is held. */
  lease?: Lease;
  /** The links as they were when the value was computed. If one has broken, nothing is stored. */
  links?: readonly CellLink[];
  recordedInputs?: ReadonlySet<string>;
  updatedAt?: number;
  /** Set for a buffered write, which reaches the store some time after it was called. */
  createdAt?: number;
}

export interface Applied {
  entry: StoredEntry;
  before: Cell;
  /** Every cell that the entry depends on. `undefined` if there are transitive ones as well. */
  reliesOn?: readonly string[];
}

export type Written = Applied | { entry?: undefined; before?: Cell };

/** An encoded entry and the command that will store it. */
interface Put {
  readonly write: Write;
  readonly draft: Entry;
  readonly name: string;
  readonly version: string;
  readonly command: PutCommand;
  /** The cells of the entry's tags and dependencies. */
  readonly cells: readonly string[];
}

/** An entry's links, and how long they all stay valid. `isDeep` if they have links of their own. */
interface Linked {
  links: readonly CellLink[];
  span: number;
  isDeep: boolean;
}

/**
 * Writes unconditionally. If the write omits tags or dependencies, it inherits the old entry's. It
 * takes a single round trip when there is nothing to inherit.
 */
export async function overwrite(parts: Parts, write: Write): Promise<Written> {
  const { spec } = write;
  const unlessLinked = !spec.tags || !spec.dependencies;
  const andHeadHas = spec.tags && HAS_DEPENDENCIES;
  let written = await put(parts, write, { unlessLinked, andHeadHas });
  while (!written.entry) {
    const { before = {} } = written;
    const { tags, dependencies } = headOf(before) ?? {};
    const whole = { ...write, spec: inherit(spec, { ...spec, tags, dependencies }) };
    written = await put(parts, whole, { ifVersion: before.version ?? '' });
  }
  return written;
}

export function put(parts: Parts, write: Write, terms: Terms): Promise<Written> {
  const prepared = prepare(parts, write, terms);
  const sendNow = () => send(parts, prepared);
  return parts.gate.beforeLinking(prepared.name, prepared.cells)?.then(sendNow) ?? sendNow();
}

/** Sends no retries first: the load did that when it took its lease and links. */
export function putLeased(parts: Parts, write: Write & { lease: Lease }, terms: Terms) {
  const prepared = prepare(parts, write, terms);
  const sendNow = () => write.lease.write(() => send(parts, prepared));
  return parts.leases.writes.run(1, prepared.command.body.length, sendNow);
}

/** Sends no retries first: an expiry writes this way, and would wait for itself. */
export function putAtOnce(parts: Parts, write: Write, terms: Terms): Promise<Written> {
  return send(parts, prepare(parts, write, terms));
}

function prepare({ host, ids, transport }: Parts, write: Write, terms: Terms): Put {
  const { serializer, sizeOf = estimateSize } = host.settings;
  const { backend } = transport;
  const { spec, value, freshFor, links, lease } = write;
  const draft = draftOf(spec, value, write.recordedInputs, write.updatedAt);
  const { head, body } = encodeEntry(draft, serializer, backend.holdsBytes);
  const declared = linkNames(spec);
  const cells = links?.length
    ? [...new Set([...declared, ...links.map(({ name }) => name)])]
    : declared;
  const grace = Math.max(graceOf(spec.timing, spec.ttl), spec.autoRefetch ? REFRESH_GRACE : 0);
  const version = lease?.version ?? ids.next();
  // Fields are listed one by one, here and below: V8 is very slow to spread and extend an object.
  const command: PutCommand = {
    type: 'put',
    head: JSON.stringify(head),
    body,
    version,
    createdAt: write.createdAt ?? draft.createdAt,
    freshFor,
    keepFor: freshFor + grace,
    isLinked: cells.length > 0,
    bytes: backend.search && sizeOf(value, spec.key),
    ifVersion: terms.ifVersion,
    ifLease: lease?.version,
    unlessLinked: terms.unlessLinked,
    andHeadHas: terms.andHeadHas,
    keepMark: terms.keepMark,
    keepLease: terms.keepLease,
    keepDeadline: terms.keepDeadline,
    tags: undefined,
    notice: '',
  };
  return { write, draft, name: write.notice.name, version, command, cells };
}

async function send(parts: Parts, put: Put): Promise<Written> {
  const { transport, watchers, near } = parts;
  const { write, command, cells, version } = put;
  const since = near.changes.clock;
  const startedAt = Date.now();

  let linked: Linked | undefined;
  let linking: Promise<Linked> | undefined;
  if (transport.takesTags(cells)) linkInSameStep(watchers, put);
  else if (write.lease && transport.backend.shardOf && areTags(cells))
    linking = linkBeside(watchers, put);
  else if (cells.length > 0) linked = await linkFirst(watchers, put);
  if (linked && linked.span <= 0) return giveUp(watchers, put);

  const sentAt = Date.now();
  const outcome = await publish(parts, command, write.notice, version);
  const { applied, before } = outcome;
  if (linking) linked = await linking;
  if (!applied || linked?.span === 0) return giveUp(watchers, put, before);

  const { links = linksFrom(cells, outcome), span = Infinity, isDeep } = linked ?? {};
  for (const link of links) keepTagVersion(parts, link.name, link, since);
  tidyIndexes(parts, put, before);
  const left = command.keepDeadline ? Math.min(before.freshFor!, span) : command.freshFor;
  const expiresAt = Math.min(sentAt + left, startedAt + span);
  const entry = entryOf(put, before, links, { expiresAt, expiredBy: Date.now() + left });
  return { entry, before, reliesOn: isDeep ? undefined : cells };
}

/** Has the store link the tags as part of the put, and fill their marks into the head. */
function linkInSameStep(watchers: Watchers, { write, command, cells }: Put): void {
  const blanks = cells.map((name) => `{"name":${JSON.stringify(name)},"mark":"\0"}`);
  command.tags = watchers.step(cells, command.keepFor + WATCH_SLACK, write.links);
  command.head = withLinks(command.head, `[${blanks.join()}]`);
}

/** Links in parallel with the put: the lease has the marks, and an outdated one voids the entry. */
function linkBeside(watchers: Watchers, put: Put): Promise<Linked> {
  const linking = link(watchers, put);
  linking.catch(ignore);
  put.command.head = withLinks(put.command.head, JSON.stringify(put.write.links));
  return linking;
}

/** Links before the put, which may then last no longer than its links do. */
async function linkFirst(watchers: Watchers, put: Put): Promise<Linked> {
  const { command } = put;
  const linked = await link(watchers, put);
  command.head = withLinks(command.head, JSON.stringify(linked.links));
  command.freshFor = Math.min(command.freshFor, linked.span);
  command.keepFor = Math.min(command.keepFor, linked.span);
  return linked;
}

/** Adds the entry to the reverse index of each of its tags and dependencies. */
async function link(watchers: Watchers, put: Put): Promise<Linked> {
  const { recordedInputs, links: earlier = [], lease } = put.write;
  const seen = new Map(earlier.map((link) => [link.name, link]));
  const watchSpan = put.command.keepFor + WATCH_SLACK;
  let span = Infinity;
  let isDeep = false;
  const links = await Promise.all(
    put.cells.map(async (name): Promise<CellLink> => {
      const cell = await watchers.add(name, put, watchSpan, lease ? 'urgent' : 'normal');
      const link = seen.get(name) ?? linkTo(name, cell);
      span = Math.min(span, holdsFor(link, cell));
      isDeep ||= linksOf(cell).length > 0;
      // A dependency that the source read but that is not in the store counts as missing.
      const isUnstored =
        isKey(name) && cell.head === undefined && recordedInputs?.has(textOf(name));
      return isUnstored ? { ...link, missing: true } : link;
    }),
  );
  return { links, span, isDeep };
}

function withLinks(head: string, links: string): string {
  return `${head.slice(0, -1)},"links":${links}}`;
}

async function giveUp(watchers: Watchers, put: Put, before?: Cell): Promise<Written> {
  if (!put.command.tags || put.write.lease) await watchers.remove(put.cells, put);
  return { before };
}

/** Removes the replaced entry from reverse indexes. Nobody waits, since a leftover is harmless. */
function tidyIndexes({ watchers, gate }: Parts, put: Put, before: Cell): void {
  if (!holdsEntry(before)) return watchers.noteCreated(put.cells);
  const unlisted = put.command.tags?.names;
  const cells = linksOf(before).flatMap((link) => (unlisted?.includes(link.name) ? [] : link.name));
  if (cells.length > 0)
    void gate.track(watchers.remove(cells, { name: put.name, version: before.version }));
}

function entryOf(
  put: Put,
  before: Cell,
  links: readonly CellLink[],
  deadline: Deadline,
): StoredEntry {
  const { draft, write, command } = put;
  const keptMark = before.head === undefined || command.keepMark;
  return {
    key: draft.key,
    value: draft.value,
    ttl: draft.ttl,
    createdAt: before.createdAt ?? command.createdAt,
    updatedAt: draft.updatedAt,
    expiresAt: deadline.expiresAt,
    expiredBy: deadline.expiredBy,
    hits: 0,
    bytes: 0,
    details: draft.details,
    version: put.version,
    links,
    outlivedByDependents: keptMark && before.isWatched && !write.spec.autoRefetch,
  };
}
