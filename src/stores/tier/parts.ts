import type { Core } from '../../cache/core';
import type { Announcer } from './announcer';
import type { CallOrder } from './call-order';
import type { Claims } from './claims';
import type { Connection } from './connection';
import type { Ids } from './names';
import type { NearCache } from './near-cache';
import type { Reader } from './reader';
import type { Remover } from './remover';
import type { Sources } from './sources';
import type { Writer } from './writer';

/** The parts of a store's tier, as each of them sees the others. */
export interface Parts {
  readonly core: Core;
  readonly ids: Ids;
  readonly connection: Connection;
  readonly order: CallOrder;
  readonly near: NearCache;
  readonly sources: Sources;
  readonly announcer: Announcer;
  readonly reader: Reader;
  readonly writer: Writer;
  readonly remover: Remover;
  readonly claims: Claims;
  /** Reports a failure that a caller is spared. */
  report(error: unknown, key?: string): void;
}
