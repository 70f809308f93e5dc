import { Lru } from './lru';

/** Evicts the entry that arrived first: LRU with no regard for use. */
export class Fifo extends Lru {
  override use(): void {}
}
