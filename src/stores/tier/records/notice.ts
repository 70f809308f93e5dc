import { isKey, KEY, nameOf, TAG, textOf } from './names';

/** `quiet` is a write that fires no event. */
const WRITES = ['set', 'refetch', 'quiet'] as const;
/** `cleared` is one cell of a flush. */
const REMOVALS = ['delete', 'tag_invalidation', 'dependency_invalidation', 'cleared'] as const;

/** What a cache tells the others with each change. It carries names, never values. */
export interface Notice {
  /** Starts with its cache's origin. */
  id: string;
  /**
   * `revoke` is a tag or dependency invalidation as a whole, `release` a lease that ended with no
   * write, `flush` the end of a flush, `pattern` a pattern delete as a whole, `evict` the store's own doing, and
   * `expire` an `expireByTag`, as a whole or for one entry.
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
  /** The sources of what changed stay. */
  keepsSources?: boolean;
  /** The prefix of the namespace that is flushed, or of the pattern. */
  scope?: string;
  /** The pattern itself, if it is a wildcard. */
  wildcard?: string;
}

/** An invalidation event's `tag` or `dependencyKey`. */
export interface Cause {
  tag?: string;
  dependencyKey?: string;
}

export function isWrite({ type }: Pick<Notice, 'type'>): boolean {
  return (WRITES as readonly string[]).includes(type);
}

export function isRemoval({ type }: Pick<Notice, 'type'>): boolean {
  return (REMOVALS as readonly string[]).includes(type);
}

/** For a backend to publish. A cache of release 1.0 just drops its copy. */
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
