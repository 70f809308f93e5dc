import { Details, inherit, needsDetails, type Entry, type Spec } from '../../entries/entry';
import { estimateSize } from '../../entries/size';
import { graceOf } from '../../entries/timing';
import { wrapped } from '../../errors';
import type { Cell, PutCommand } from '../backend';
import { holdsFor, linkNames, linksOf, watch } from './links';
import { isKey, textOf, watcherOf } from './names';
import type { Notice } from './notice';
import type { Parts } from './parts';
import { encodeEntry, headOf, type Link, type StoredEntry } from './stored-entry';

/** How long an `autoRefetch` entry outlasts its deadline, if no process manages to refresh it. */
const REFRESH_GRACE = 3_600_000;
/** A watcher is listed before its entry is written, and must not run out first. */
const WATCH_SLACK = 2000;

type Terms = Pick<
  PutCommand,
  'ifVersion' | 'ifLease' | 'unlessLinked' | 'keepMark' | 'keepLease' | 'keepDeadline'
>;

export interface Write {
  spec: Spec;
  value: unknown;
  freshFor: number;
  notice: Omit<Notice, 'id'>;
  terms: Terms;
  /** A load has its version from the start. */
  version?: string;
  /** The links as they were when the value was made. If one has broken since, nothing is stored. */
  links?: readonly Link[];
  recorded?: ReadonlySet<string>;
  updatedAt?: number;
}

export interface Written {
  /** `undefined` if the write did not apply. */
  entry?: StoredEntry;
  before?: Cell;
  /** All the cells that the entry rests on, unless some rest on others in turn. */
  reliesOn?: string[];
}

/** Puts entries in the store. */
export class Writer {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Writes over anything, keeping the lists that it omits. It is one call if there are none to keep. */
  async overwrite(write: Write): Promise<Written> {
    const { spec } = write;
    const unlessLinked = !spec.tags || !spec.dependencies;
    write.terms = { unlessLinked };
    let written = await this.put(write);
    while (!written.entry) {
      const { before = {} } = written;
      const { tags, dependencies } = headOf(before) ?? {};
      written = await this.put({
        ...write,
        spec: inherit(spec, { ...spec, tags, dependencies }),
        terms: { ifVersion: before.version ?? '' },
      });
    }
    return written;
  }

  async put(write: Write): Promise<Written> {
    const { settings, ids, connection, announcer, remover } = this.#parts;
    const { spec, terms, notice, version = ids.next() } = write;
    const { name } = notice;
    const draft = draftOf(write);
    const { head, body } = this.#encode(draft);
    const bytes =
      connection.backend.search && (settings.sizeOf ?? estimateSize)(draft.value, spec.key);
    const grace = Math.max(graceOf(spec.timing, spec.ttl), spec.autoRefetch ? REFRESH_GRACE : 0);
    const lifetime = write.freshFor + grace;

    const isLinked = linkNames(spec).length > 0 || !!write.links?.length;
    const linkedAt = Date.now();
    const { links, span, isDeep } = isLinked
      ? await this.#link(write, watcherOf(version, name), lifetime + WATCH_SLACK)
      : { links: [], span: Infinity, isDeep: false };
    const cells = links.map((link) => link.name);
    const giveUp = async (before?: Cell) => {
      await remover.unlink(name, version, cells);
      return { before };
    };
    if (span <= 0) return giveUp();

    const freshFor = Math.min(write.freshFor, span);
    const sentAt = Date.now();
    if (isLinked) head.links = links;
    // Spelled out, here and below: V8 is very slow to spread an object and then add to it.
    const command = {
      type: 'put',
      head: JSON.stringify(head),
      body,
      version,
      createdAt: draft.createdAt,
      freshFor,
      keepFor: Math.min(lifetime, span),
      isLinked,
      bytes,
      ifVersion: terms.ifVersion,
      ifLease: terms.ifLease,
      unlessLinked: terms.unlessLinked,
      keepMark: terms.keepMark,
      keepLease: terms.keepLease,
      keepDeadline: terms.keepDeadline,
      notice: '',
    } as const;
    const { applied, before } = await announcer.send(command, notice, version);
    if (!applied) return giveUp(before);

    const left = terms.keepDeadline ? Math.min(before.freshFor!, span) : freshFor;
    const keptMark = before.head === undefined || terms.keepMark;
    const entry: StoredEntry = {
      key: draft.key,
      value: draft.value,
      ttl: draft.ttl,
      updatedAt: draft.updatedAt,
      hits: 0,
      bytes: 0,
      details: draft.details,
      createdAt: before.createdAt ?? draft.createdAt,
      expiresAt: Math.min(sentAt + left, linkedAt + span),
      expiredBy: Date.now() + left,
      version,
      links,
      outlivedByDependents: keptMark && before.isWatched && !spec.autoRefetch,
    };
    if (before.head !== undefined) await remover.unlinkCell(name, before);
    return { entry, before, reliesOn: isDeep ? undefined : cells };
  }

  #encode(entry: Entry) {
    const { settings, connection } = this.#parts;
    try {
      return encodeEntry(entry, settings.serializer, connection.backend.holdsBytes);
    } catch (error) {
      throw wrapped('BAD_ENTRY', `Entry '${entry.key}' cannot be stored`, error, entry.key);
    }
  }

  /** Lists the entry on every cell that it rests on, and finds how long they all hold. */
  async #link({ spec, recorded, links: earlier = [] }: Write, watcher: string, lifetime: number) {
    const seen = new Map(earlier.map((link) => [link.name, link]));
    let span = Infinity;
    let isDeep = false;
    const links = await Promise.all(
      [...new Set([...linkNames(spec), ...seen.keys()])].map(async (name): Promise<Link> => {
        const now = await watch(this.#parts, name, watcher, lifetime);
        const link = seen.get(name) ?? now.link;
        span = Math.min(span, holdsFor(link, now.cell));
        isDeep ||= linksOf(now.cell).length > 0;
        // An input that was read but never stored is as good as missing.
        const isUnstored =
          isKey(name) && now.cell.head === undefined && recorded?.has(textOf(name));
        return isUnstored ? { ...link, missing: true } : link;
      }),
    );
    return { links, span, isDeep };
  }
}

/** The entry that a write makes, but for what only the store can say. */
export function draftOf({
  spec,
  value,
  recorded,
  updatedAt,
}: Pick<Write, 'spec' | 'value' | 'recorded' | 'updatedAt'>): Entry {
  const now = Date.now();
  const hasDetails = recorded || needsDetails(spec) || spec.autoRefetch;
  return {
    key: spec.key,
    value,
    ttl: spec.ttl,
    createdAt: now,
    updatedAt: updatedAt ?? now,
    expiresAt: now,
    hits: 0,
    bytes: 0,
    details: hasDetails ? new Details(spec, recorded) : undefined,
  };
}
