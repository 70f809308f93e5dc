import type { EVENT } from '../../events/events';
import { isKey, textOf } from './names';

/** An invalidation event's `tag` or `dependencyKey`. */
export interface Cause {
  tag?: string;
  dependencyKey?: string;
}

export function causeOf(name: string): Cause {
  return isKey(name) ? { dependencyKey: textOf(name) } : { tag: textOf(name) };
}

/** What a cache tells the others with each change. It carries names, never values. */
export interface Notice {
  /** Starts with its cache's origin. */
  id: string;
  /**
   * An event's type; or `revoke` for a tag or dependency invalidation as a whole, `release` for a
   * lease that ended with no write, `quiet` for a write that fires no event, and `cleared` for
   * one cell of a flush.
   */
  type: EVENT | 'revoke' | 'release' | 'quiet' | 'cleared';
  /** The cell that changed. */
  name: string;
  cause?: Cause;
  /** The sources of what changed stay. */
  keepsSources?: boolean;
  /** The prefix of the namespace that is flushed. */
  scope?: string;
}
