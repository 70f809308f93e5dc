import { Adaptive } from './adaptive';
import { Fifo, Lfu, Lru, NearestDeadline, Random } from './classic';
import type { Policy, PolicyTable } from './policy';

/** How a cache chooses the entry to evict when it reaches a size limit. */
export const EvictionPolicy = {
  /** Never evicts: size limits are not enforced. */
  NONE: 'NONE',
  /** Evicts the least recently used entry. */
  LRU: 'LRU',
  /** Evicts the least frequently used entry, and the oldest of those that tie. */
  LFU: 'LFU',
  /** Evicts the entry that was added first. */
  FIFO: 'FIFO',
  /** Evicts an entry at random. */
  RANDOM: 'RANDOM',
  /** Evicts the entry that will expire soonest. */
  TTL: 'TTL',
  /** Rejects a write that does not fit, with code `LIMIT_EXCEEDED`, instead of evicting. */
  REJECT: 'REJECT',
  /** Balances recency and frequency to suit the workload. It resists scans and loops. */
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
  // Used only when a limit is lowered. A write is rejected before it could evict anything.
  REJECT: Fifo,
  ADAPTIVE: Adaptive,
};

export const policyNames = () => Object.keys(POLICIES) as EvictionPolicy[];

export function createPolicy(name: EvictionPolicy, table: PolicyTable): Policy | undefined {
  const Class = POLICIES[name];
  return Class && new Class(table);
}
