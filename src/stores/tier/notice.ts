import type { EVENT } from '../../events/events';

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
  /** The event's `tag` or `dependencyKey`. */
  cause?: { tag?: string; dependencyKey?: string };
  /** The sources of what changed stay. */
  keepsSources?: boolean;
  /** The prefix of the namespace that is flushed. */
  scope?: string;
}
