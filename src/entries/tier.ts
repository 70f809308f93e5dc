import type { Awaitable } from '../awaitable';
import type { Pattern } from '../patterns/pattern';
import type { Entry, Spec } from './entry';
import type { Ticket } from './tickets';

/**
 * What lies at the end of the middleware chain. Memory answers at once;
 * a tier that reaches further answers with promises, and no method needs to know which it has.
 */
export interface Tier {
  /** `isUse` tells the eviction policy about the read. */
  read(key: string, isUse?: boolean): Awaitable<Entry | undefined>;
  /** May include keys that a read will find expired. */
  keys(pattern: Pattern): Awaitable<string[]>;
  /** Without a ticket, the write outranks every open one. Returns whether it was stored. */
  write(spec: Spec, value: unknown, ticket?: Ticket): Awaitable<boolean>;
  /** Gives a source to a value that came from storage. Returns `false` if there is no such value. */
  attach(spec: Spec): Awaitable<boolean>;
  /** Changes an entry's metadata, and nothing else. */
  setMetadata(key: string, metadata: unknown): Awaitable<void>;
  delete(key: string, ticket?: Ticket): Awaitable<boolean>;
  invalidateTag(tag: string): Awaitable<boolean>;
  invalidateDependents(key: string): Awaitable<boolean>;
  dependsOn(key: string, dependency: string): Awaitable<boolean>;
  flush(): Awaitable<void>;
}
