import { isKey, KEY, nameOf, RecentIds, TAG, textOf, type Ids } from './names';

/** `quiet` is a write that fires no event. */
const WRITES = ['set', 'refetch', 'quiet'] as const;
/** `cleared` is the removal of one cell during a flush. */
const REMOVALS = ['delete', 'tag_invalidation', 'dependency_invalidation', 'cleared'] as const;

/** The invalidation message that a cache publishes with each change. It never carries values. */
export interface NoticeBody {
  /**
   * Besides the writes and removals:
   * - `revoke`: a tag or dependency invalidation as a whole, or the removal of an expired value
   * - `release`: a lease ended without a write
   * - `flush`: a flush has finished
   * - `pattern`: a pattern delete as a whole
   * - `evict`: the store itself evicted the entry
   * - `expire`: an `expireByTag`, as a whole or for one entry
   */
  type:
    | (typeof WRITES | typeof REMOVALS)[number]
    | 'revoke'
    | 'release'
    | 'flush'
    | 'pattern'
    | 'evict'
    | 'expire';
  /** The cell that changed. */
  name: string;
  cause?: Cause;
  /** Receivers keep their sources for the affected keys. */
  keepsSources?: boolean;
  /** It ends the lease of a load whose result is not kept. Older releases ignore this. */
  isUnkept?: boolean;
  /** The prefix of the namespace that is flushed, or of the pattern. */
  scope?: string;
  /** The pattern itself, if it is a wildcard. */
  wildcard?: string;
}

export interface Notice extends NoticeBody {
  /** Starts with the `Ids.origin` of the cache that sent it. */
  id: string;
}

/** An invalidation event's `tag` or `dependencyKey`. */
export interface Cause {
  tag?: string;
  dependencyKey?: string;
}

export function isWrite({ type }: NoticeBody): boolean {
  return (WRITES as readonly string[]).includes(type);
}

export function isRemoval({ type }: NoticeBody): boolean {
  return (REMOVALS as readonly string[]).includes(type);
}

/** The message that a backend publishes on eviction. A 1.0 cache just drops its near copy. */
export function evictionNotice(name: string, version: string): string {
  const notice: Notice = { id: `evicted.${version}`, type: 'evict', name, keepsSources: true };
  return JSON.stringify(notice);
}

export function causeOf(name: string): Cause {
  return isKey(name) ? { dependencyKey: textOf(name) } : { tag: textOf(name) };
}

export function nameOfCause({ tag, dependencyKey }: Cause): string {
  return tag === undefined ? nameOf(KEY, dependencyKey!) : nameOf(TAG, tag);
}

/** Encodes and decodes invalidation messages, and recognises the ones that this cache sent. */
export class NoticeCodec {
  readonly #origin: string;
  readonly #ownStart: string;
  /**
   * Ids of our own commands that failed but may still have applied. We act on their messages, and
   * ignore the rest of our own.
   */
  #inDoubt: RecentIds | undefined;

  constructor({ origin }: Ids) {
    this.#origin = origin;
    this.#ownStart = `{"id":"${origin}`;
  }

  encode(id: string, notice: NoticeBody): string {
    return `{"id":"${id}",${JSON.stringify(notice).slice(1)}`;
  }

  failed(id: string): void {
    (this.#inDoubt ??= new RecentIds()).add(id);
  }

  /** Returns `undefined` for a message that we have already acted on. Throws if malformed. */
  decode(text: string): Notice | undefined {
    if (!this.#inDoubt && text.startsWith(this.#ownStart)) return undefined;
    const notice = JSON.parse(text) as Notice;
    return !this.isOwn(notice) || this.#inDoubt?.has(notice.id) ? notice : undefined;
  }

  isOwn({ id }: Notice): boolean {
    return id.startsWith(this.#origin);
  }
}
