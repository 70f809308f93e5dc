// One entry's way into the store: encode it, list it on its tags and inputs, put it, unlist the old one.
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

/** How long an `autoRefetch` entry outlasts its deadline, if no process manages to refresh it. */
const REFRESH_GRACE = 3_600_000;
/** A watcher is listed before its entry is written, and must not run out first. */
const WATCH_SLACK = 2000;
/** In the head of every entry that has dependencies. */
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
  /** For a load's write, which applies only while this holds. */
  lease?: Lease;
  /** The links as they were when the value was made. If one has broken since, nothing is stored. */
  links?: readonly Link[];
  recordedInputs?: ReadonlySet<string>;
  updatedAt?: number;
  /** For a write that was called some time ago. */
  createdAt?: number;
}

export interface Written {
  /** `undefined` if the write did not apply. */
  entry?: StoredEntry;
  before?: Cell;
  /** All the cells that the entry rests on, unless some rest on others in turn. */
  reliesOn?: readonly string[];
}

/** An encoded entry, and what it is to be put with. */
interface Put {
  readonly write: Write;
  readonly draft: Entry;
  readonly name: string;
  readonly version: string;
  readonly command: PutCommand;
  /** The cells that it rests on. */
  readonly cells: readonly string[];
}

/** An entry's links, and how long they all hold. `isDeep` if one of their cells has links too. */
interface Linked {
  links: readonly Link[];
  span: number;
  isDeep: boolean;
}

/** Writes over anything, keeping the lists that it omits. It is one call if there are none to keep. */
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
  const { leases, retries } = parts;
  const prepared = prepare(parts, write, terms);
  const { name, cells, command } = prepared;
  const sendNow = () => send(parts, prepared);
  const { lease } = write;
  if (lease) return leases.write(lease, command.body.length, sendNow);
  // What the store has yet to take goes first, or its retry would remove this write.
  return retries.clearForWrite(name, cells)?.then(sendNow) ?? sendNow();
}

/** For an invalidation's own writes, which must not wait for invalidations. */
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
  // Spelled out, here and below: V8 is very slow to spread an object and then add to it.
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
    // The marks are known, and an entry that is put with an old one is void, so the two can overlap.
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

/** Lists the entry on every cell that it rests on. */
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
      // An input that was read but never stored is as good as missing.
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

/** No caller waits for this: a watcher that stays a little longer is harmless. */
function unlistReplaced({ watchers, order }: Parts, { name, command }: Put, before: Cell): void {
  const unlisted = command.tags?.names;
  const cells = linksOf(before).flatMap((link) => (unlisted?.includes(link.name) ? [] : link.name));
  if (cells.length > 0)
    void order.track(watchers.remove(cells, { name, version: before.version! }));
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
