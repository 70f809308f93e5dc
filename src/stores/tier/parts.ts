import type { Core } from '../../cache/core';
import type { Settings } from '../../cache/settings';
import type { Counts } from '../../stats';
import type { Announcer } from './announcer';
import type { CallOrder } from './call-order';
import type { Claims } from './claims';
import type { Connection } from './connection';
import type { Deadlines } from './deadlines';
import type { Events } from './events';
import type { Ids } from './names';
import type { NearCache } from './near-cache';
import type { PatternDeletes } from './pattern-deletes';
import type { Reader } from './reader';
import type { Remover } from './remover';
import type { Sources } from './sources';
import type { Writer } from './writer';

/** The parts of a store's tier, as each of them sees the others. */
export interface Parts {
  readonly core: Core;
  /** The cache has let go of the store, which only finishes what is under way. */
  readonly isClosed: boolean;
  /** The cache's own until the store is closed, since a shutdown resets them. */
  readonly settings: Settings;
  readonly counts: Counts;

  readonly ids: Ids;
  readonly connection: Connection;
  readonly order: CallOrder;
  readonly near: NearCache;
  readonly sources: Sources;
  readonly announcer: Announcer;
  readonly events: Events;
  readonly deadlines: Deadlines;
  readonly reader: Reader;
  readonly writer: Writer;
  readonly remover: Remover;
  readonly patternDeletes: PatternDeletes;
  readonly claims: Claims;
  /** Reports a failure that a caller is spared. */
  report(error: unknown, key?: string): undefined;
}
