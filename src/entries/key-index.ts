import type { Pattern } from '../patterns/pattern';
import { Arrivals, type Slot } from '../structures/columns';

const CHUNK_SIZE = 256;

/** Keys in sorted order, so that those with a prefix are neighbours. Chunks keep inserts cheap. */
export class KeyIndex {
  /** No chunk is empty, unless it is the only one. */
  readonly #chunks: string[][] = [];

  constructor(keys: string[]) {
    keys.sort();
    let start = 0;
    do this.#chunks.push(keys.slice(start, (start += CHUNK_SIZE)));
    while (start < keys.length);
  }

  add(key: string): void {
    const index = this.#chunkFor(key);
    const chunk = this.#chunks[index]!;
    chunk.splice(positionIn(chunk, key), 0, key);
    if (chunk.length > CHUNK_SIZE * 2) this.#chunks.splice(index + 1, 0, chunk.splice(CHUNK_SIZE));
  }

  delete(key: string): void {
    const index = this.#chunkFor(key);
    const chunk = this.#chunks[index]!;
    chunk.splice(positionIn(chunk, key), 1);
    if (chunk.length === 0 && this.#chunks.length > 1) this.#chunks.splice(index, 1);
  }

  startingWith(prefix: string): string[] {
    const keys: string[] = [];
    let index = this.#chunkFor(prefix);
    let position = positionIn(this.#chunks[index]!, prefix);
    for (let chunk; (chunk = this.#chunks[index++]); position = 0) {
      for (; position < chunk.length; position++) {
        if (!chunk[position]!.startsWith(prefix)) return keys;
        keys.push(chunk[position]!);
      }
    }
    return keys;
  }

  #chunkFor(key: string): number {
    return countWhile(this.#chunks.length - 1, (index) => this.#chunks[index + 1]![0]! <= key);
  }
}

function positionIn(chunk: string[], key: string): number {
  return countWhile(chunk.length, (index) => chunk[index]! < key);
}

/** Binary search for the length of the leading run for which `holds` is true. */
function countWhile(length: number, holds: (index: number) => boolean): number {
  let low = 0;
  for (let high = length; low < high;) {
    const middle = (low + high) >> 1;
    if (holds(middle)) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Finds keys by prefix in a sorted index, and returns the matches in insertion order. */
export class PrefixSearch {
  readonly #index: KeyIndex;
  readonly #arrivals = new Arrivals();

  /** `keys` are in insertion order. */
  constructor(
    keys: string[],
    private readonly slotOf: (key: string) => Slot,
  ) {
    for (const key of keys) this.#arrivals.add(slotOf(key));
    this.#index = new KeyIndex(keys);
  }

  add(key: string, slot: Slot): void {
    this.#index.add(key);
    this.#arrivals.add(slot);
  }

  delete(key: string): void {
    this.#index.delete(key);
  }

  find(pattern: Pattern): Slot[] {
    return this.#index
      .startingWith(pattern.prefix)
      .filter((key) => pattern.test(key))
      .map(this.slotOf)
      .sort((a, b) => this.#arrivals.compare(a, b));
  }
}
