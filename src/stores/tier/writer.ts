import { Details, inherit, needsDetails, type Entry, type Spec } from '../../entries/entry';
import { estimateSize } from '../../entries/size';
import { graceOf } from '../../entries/timing';
import { wrapped } from '../../errors';
import type { Cell, PutCommand } from '../backend';
import { holdsFor, linkNames, watch } from './links';
import { KEY, nameOf, watcherOf } from './names';
import type { Notice } from './notice';
import type { Parts } from './parts';
import { encodeEntry, parseHead, type Link, type StoredEntry } from './stored-entry';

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
  notice: Pick<Notice, 'type' | 'keepsSources'>;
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
    let written = await this.put({
      ...write,
      terms: { unlessLinked: !spec.tags || !spec.dependencies },
    });
    while (!written.entry) {
      const { head, version = '' } = written.before ?? {};
      const inherited = inherit(
        spec,
        head === undefined ? undefined : { ...spec, ...listsOf(head) },
      );
      written = await this.put({ ...write, spec: inherited, terms: { ifVersion: version } });
    }
    return written;
  }

  async put(write: Write): Promise<Written> {
    const { core, ids, connection, announcer, remover } = this.#parts;
    const { spec, value, terms, version = ids.next(), recorded } = write;
    const { key, ttl } = spec;
    const name = nameOf(KEY, key);
    const now = Date.now();
    const details =
      recorded || needsDetails(spec) || spec.autoRefetch ? new Details(spec, recorded) : undefined;
    const updatedAt = write.updatedAt ?? now;
    const draft: Entry = {
      key,
      value,
      ttl,
      createdAt: now,
      updatedAt,
      expiresAt: now,
      hits: 0,
      bytes: 0,
      details,
    };
    const { head, body } = this.#encode(draft);

    let { freshFor } = write;
    let keepFor =
      freshFor + Math.max(graceOf(spec.timing, ttl), spec.autoRefetch ? REFRESH_GRACE : 0);
    let links: Link[] = [];
    if (details || write.links?.length) {
      const linked = await this.#link(write, watcherOf(version, name), keepFor + WATCH_SLACK);
      links = linked.links;
      if (linked.span <= 0) return remover.unlink(name, version, links).then(() => ({}));
      freshFor = Math.min(freshFor, linked.span);
      keepFor = Math.min(keepFor, linked.span);
      if (links.length > 0) head.links = links;
    }

    const sentAt = Date.now();
    const { applied, before } = await announcer.send(
      { ...write.notice, id: version, name },
      (notice) => ({
        type: 'put',
        head: JSON.stringify(head),
        body,
        version,
        createdAt: now,
        freshFor,
        keepFor,
        isLinked: links.length > 0,
        bytes: connection.backend.search && (core.settings.sizeOf ?? estimateSize)(value, key),
        notice,
        ...terms,
      }),
    );
    if (!applied) return remover.unlink(name, version, links).then(() => ({ before }));

    if (before.head?.includes('"links"')) await remover.unlinkCell(name, before);
    const expiresAt =
      sentAt + (terms.keepDeadline ? Math.min(before.freshFor!, freshFor) : freshFor);
    return {
      entry: { ...draft, createdAt: before.createdAt ?? now, expiresAt, version, links },
      before,
    };
  }

  #encode(entry: Entry) {
    const { core, connection } = this.#parts;
    try {
      return encodeEntry(entry, {
        serializer: core.settings.serializer,
        holdsBytes: connection.backend.holdsBytes,
      });
    } catch (error) {
      throw wrapped('BAD_ENTRY', `Entry '${entry.key}' cannot be stored`, error, entry.key);
    }
  }

  /** Lists the entry on every cell that it rests on, and finds how long they all hold. */
  async #link({ spec, links: earlier = [] }: Write, watcher: string, lifetime: number) {
    const { connection, ids } = this.#parts;
    const seen = new Map(earlier.map((link) => [link.name, link]));
    let span = Infinity;
    const links = await Promise.all(
      [...new Set([...linkNames(spec), ...seen.keys()])].map(async (name) => {
        const now = await watch(connection, name, watcher, lifetime, ids.next());
        const link = seen.get(name) ?? now.link;
        span = Math.min(span, holdsFor(link, now.cell));
        return link;
      }),
    );
    return { links, span };
  }
}

/** The lists of a stored entry. A record that cannot be read has none to pass on. */
export function listsOf(head: string): Pick<Spec, 'tags' | 'dependencies'> {
  try {
    const { tags, dependencies } = parseHead(head);
    return { tags, dependencies };
  } catch {
    return {};
  }
}
