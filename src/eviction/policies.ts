import { Adaptive } from './adaptive';
import { Fifo } from './fifo';
import { Lfu } from './lfu';
import { Lru } from './lru';
import { NearestDeadline } from './nearest-deadline';
import type { Policy, PolicyTable } from './policy';
import { Random } from './random';

/** What a full cache gives up to make room. */
export const EvictionPolicy = {
  /** Nothing: limits are not enforced. */
  NONE: 'NONE',
  /** The entry that has gone unused longest. */
  LRU: 'LRU',
  /** The entry with the fewest uses, and of those the oldest. */
  LFU: 'LFU',
  /** The entry that arrived first. */
  FIFO: 'FIFO',
  /** Any entry. */
  RANDOM: 'RANDOM',
  /** The entry with the nearest deadline. */
  TTL: 'TTL',
  /** Nothing: a write that does not fit fails. */
  REJECT: 'REJECT',
  /** By recency or by frequency, whichever is saving more misses. It resists scans and loops. */
  ADAPTIVE: 'ADAPTIVE',
} as const;

export type EvictionPolicy = (typeof EvictionPolicy)[keyof typeof EvictionPolicy];

const POLICIES: Record<EvictionPolicy, (new (table: PolicyTable) => Policy) | undefined> = {
  NONE: undefined,
  LRU: Lru,
  LFU: Lfu,
  FIFO: Fifo,
  RANDOM: Random,
  TTL: NearestDeadline,
  // Only for a limit that is lowered: a write is refused before it could evict.
  REJECT: Fifo,
  ADAPTIVE: Adaptive,
};

export const policyNames = () => Object.keys(POLICIES) as EvictionPolicy[];

export function createPolicy(name: EvictionPolicy, table: PolicyTable): Policy | undefined {
  const Class = POLICIES[name];
  return Class && new Class(table);
}
