import type { Pattern } from '../patterns/pattern';
import type { Entry } from './entry';
import type { PendingWrite } from './pending-write';

/** Why an `autoRefetch` entry needs a refresh: its time has come, or it has lost its value. */
export type DueBy = 'timer' | 'loss';

/** The moments at which memory calls the attached features. A hook that none uses is undefined. */
export interface MemoryHooks {
  /** Called in the middle of every change, so it must not call the cache. */
  changed?: () => void;
  /**
   * A `key` was written or deleted, a `tag` was invalidated, or the dependents of an `input` were,
   * whether or not memory held any such entry.
   */
  outdated?: (kind: 'key' | 'tag' | 'input', name: string) => void;
  /** The keys that match were deleted or flushed. No pattern means every key. */
  cleared?: (pattern: Pattern | undefined) => void;
  due?: (key: string, by: DueBy) => void;
  evicted?: (entry: Entry) => void;
  /** A write has become pending. Removals do not count. */
  writeOpened?: (write: PendingWrite) => void;
}
