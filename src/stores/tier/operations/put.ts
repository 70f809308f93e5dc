// Writes one entry to the store: encode it, add it to the reverse indexes of its tags and
// dependencies, put it, and remove the replaced entry from those indexes.
import { inherit, type Entry, type Spec } from '../../../entries/entry';
import { estimateSize } from '../../../entries/size';
import { graceOf } from '../../../entries/timing';
import type { Cell, PutCommand } from '../../backend';
import type { Lease } from '../leases/lease';
import { holdsFor, linkNames, linksOf, linkTo } from '../records/links';
import { isKey, textOf } from '../records/names';
import type { Notice } from '../records/notice';
import { draftOf, encodeEntry, headOf, type Link, type StoredEntry } from '../records/stored-entry';
import { keepTagVersion } from './keep';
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
  notice: Omit<Notice, 'id'>;
  /** Set for a load's write, which applies only while this lease is held. */
  lease?: Lease;
  /** The links as they were when the value was computed. If one has broken, nothing is stored. */
  links?: readonly Link[];
  recordedInputs?: ReadonlySet<string>;
  updatedAt?: number;
  /** Set for a buffered write, which reaches the store some time after it was called. */
  createdAt?: number;
}

export interface Written {
  /** `undefined` if the write did not apply. */
  entry?: StoredEntry;
  before?: Cell;
  /** Every cell that the entry depends on. `undefined` if there are transitive ones as well. */
  reliesOn?: readonly string[];
}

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
  links: readonly Link[];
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
  let written = await put(parts, write, {
    unlessLinked,
    andHeadHas: spec.tags && HAS_DEPENDENCIES,
  });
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
  return parts.leases.write(write.lease, prepared.command.body.length, () => send(parts, prepared));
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
  const { transport, watchers, near, pruner } = parts;
  const { write, command, cells, version } = put;
  const since = near.changes.clock;
  const startedAt = Date.now();
  const watchSpan = command.keepFor + WATCH_SLACK;
  const hasOnlyTags = cells.length > 0 && !cells.some(isKey);
  const giveUp = async (before?: Cell) => {
    if (!command.tags || write.lease) await watchers.remove(cells, put);
    return { before };
  };

  let linked: Linked | undefined;
  let relinking: Promise<Linked> | undefined;
  if (transport.takesTags(cells)) {
    command.tags = watchers.step(cells, watchSpan, write.links);
    command.head = withLinks(command.head, cells.map(withMarkToFill).join());
  } else if (hasOnlyTags && write.lease && transport.backend.shardOf) {
    // Update the reverse indexes in parallel with the put. That is safe because the tag versions
    // are already known, and an entry stored with an outdated one is invalid anyway.
    relinking = link(parts, put, watchSpan);
    relinking.catch(() => {});
    command.head = withLinks(command.head, JSON.stringify(write.links).slice(1, -1));
  } else if (cells.length > 0) {
    linked = await link(parts, put, watchSpan);
    if (linked.span <= 0) return giveUp();
    command.head = withLinks(command.head, JSON.stringify(linked.links).slice(1, -1));
    command.freshFor = Math.min(command.freshFor, linked.span);
    command.keepFor = Math.min(command.keepFor, linked.span);
  }

  const sentAt = Date.now();
  const { applied, before, marks } = await publish(parts, command, write.notice, version);
  if (relinking) linked = await relinking;
  if (!applied || linked?.span === 0) return giveUp(before);

  const { span = Infinity, isDeep } = linked ?? {};
  const links = linked?.links ?? cells.map((name, index) => ({ name, mark: marks![index]! }));
  for (const { name, mark } of links) keepTagVersion(parts, name, mark, since);
  if (before.head !== undefined) unlistReplaced(parts, put, before);
  else if (cells.length > 0) pruner.noteCreated(cells);

  const left = command.keepDeadline ? Math.min(before.freshFor!, span) : command.freshFor;
  const expiresAt = Math.min(sentAt + left, startedAt + span);
  const entry = entryOf(put, before, links, expiresAt, Date.now() + left);
  return { entry, before, reliesOn: isDeep ? undefined : cells };
}

/** Adds the entry to the reverse index of each of its tags and dependencies. */
async function link({ watchers }: Parts, put: Put, watchSpan: number): Promise<Linked> {
  const { recordedInputs, links: earlier = [], lease } = put.write;
  const seen = new Map(earlier.map((link) => [link.name, link]));
  let span = Infinity;
  let isDeep = false;
  const links = await Promise.all(
    put.cells.map(async (name): Promise<Link> => {
      const cell = await watchers.add(name, put, watchSpan, !!lease);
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
  return `${head.slice(0, -1)},"links":[${links}]}`;
}

function withMarkToFill(name: string): string {
  return `{"name":${JSON.stringify(name)},"mark":"\0"}`;
}

/** Removes the replaced entry from reverse indexes. Nobody waits, since a leftover is harmless. */
function unlistReplaced({ watchers, gate }: Parts, { name, command }: Put, before: Cell): void {
  const unlisted = command.tags?.names;
  const cells = linksOf(before).flatMap((link) => (unlisted?.includes(link.name) ? [] : link.name));
  if (cells.length > 0) void gate.track(watchers.remove(cells, { name, version: before.version! }));
}

function entryOf(
  put: Put,
  before: Cell,
  links: readonly Link[],
  expiresAt: number,
  expiredBy: number,
): StoredEntry {
  const { draft, write, command } = put;
  const keptMark = before.head === undefined || command.keepMark;
  return {
    key: draft.key,
    value: draft.value,
    ttl: draft.ttl,
    createdAt: before.createdAt ?? command.createdAt,
    updatedAt: draft.updatedAt,
    expiresAt,
    expiredBy,
    hits: 0,
    bytes: 0,
    details: draft.details,
    version: put.version,
    links,
    outlivedByDependents: keptMark && before.isWatched && !write.spec.autoRefetch,
  };
}
