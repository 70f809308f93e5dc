import { Lfu } from './lfu';
import { Lru } from './lru';
import type { Policy } from './policy';

/** What a full cache gives up to make room. */
export const EvictionPolicy = {
  /** Nothing: limits are not enforced. */
  NONE: 'NONE',
  /** The entry that has gone unused longest. */
  LRU: 'LRU',
  /** The entry with the fewest uses, and of those the oldest. */
  LFU: 'LFU',
} as const;

export type EvictionPolicy = (typeof EvictionPolicy)[keyof typeof EvictionPolicy];

export function createPolicy(name: EvictionPolicy): Policy | undefined {
  switch (name) {
    case 'LRU':
      return new Lru();
    case 'LFU':
      return new Lfu();
    case 'NONE':
      return undefined;
  }
}
