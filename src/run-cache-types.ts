// The names that programs written for run-cache import.
import type { EntryEvent, EVENT } from './events/events';
import type { Loose } from './loose';
import type { MiddlewareContext } from './middleware/middleware';

/** run-cache's name for {@link EVENT}. */
export type EventName = EVENT;

/** run-cache's single type for every event about an entry. */
export interface EventParam extends EntryEvent {
  /** Set for `TAG_INVALIDATION`. */
  tag?: string;
  /** Set for `DEPENDENCY_INVALIDATION`. */
  dependencyKey?: string;
}

/** run-cache's type for a middleware over values of type `T`. */
export type MiddlewareFunction<T = Loose> = (
  value: T,
  context: MiddlewareContext,
  next: (value?: T) => Promise<T>,
) => Promise<T>;
