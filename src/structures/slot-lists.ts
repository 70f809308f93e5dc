import { grown, NO_SLOT, type Slot } from './columns';

type Links = Uint16Array | Int32Array;

const UNLINKED = 0;

/**
 * A fixed number of queues of slots, each slot in at most one. They are circular linked lists in
 * one typed array: a node is the offset of its two links, previous and next, and each list has a
 * sentinel node. Every hit and write runs these methods, so they avoid calling helpers.
 */
export class SlotLists {
  /** Links are 16 bits wide while that is enough, so that more of them fit in the CPU cache. */
  #links: Links;
  readonly #firstSlotNode: number;

  constructor(listCount: number) {
    this.#firstSlotNode = sentinel(listCount);
    // Each sentinel starts linked to itself.
    this.#links = new Uint16Array(this.#firstSlotNode).map((_, cell) => cell & ~1);
  }

  has(slot: Slot): boolean {
    const node = this.#firstSlotNode + slot * 2;
    return node < this.#links.length && this.#links[node] !== UNLINKED;
  }

  /** The slot that has been in the list longest, or `NO_SLOT`. */
  first(list: number, skipped?: Slot): Slot {
    const links = this.#links;
    const start = this.#firstSlotNode;
    let node = links[sentinel(list) + 1]!;
    if (skipped !== undefined && node === start + skipped * 2) node = links[node + 1]!;
    return node < start ? NO_SLOT : (node - start) >> 1;
  }

  /** Appends a slot, taking it out of the list that it was in. */
  push(list: number, slot: Slot): void {
    const node = this.#firstSlotNode + slot * 2;
    if (node >= this.#links.length) this.#links = widened(grown(this.#links, node + 2));
    const links = this.#links;
    if (links[node] === UNLINKED) links[node] = links[node + 1] = node;
    this.requeue(list, slot);
  }

  /** `push` for a slot that is in a list already. */
  requeue(list: number, slot: Slot): void {
    const links = this.#links;
    const node = this.#firstSlotNode + slot * 2;
    const end = (list + 1) * 2;
    const previous = links[node]!;
    const next = links[node + 1]!;
    links[previous + 1] = next;
    links[next] = previous;
    const last = links[end]!;
    links[last + 1] = links[end] = node;
    links[node] = last;
    links[node + 1] = end;
  }

  /** Returns whether the slot was in a list. */
  remove(slot: Slot): boolean {
    if (!this.has(slot)) return false;
    const links = this.#links;
    const node = this.#firstSlotNode + slot * 2;
    join(links, links[node]!, links[node + 1]!);
    links[node] = UNLINKED;
    return true;
  }

  /** Appends the whole of one list to another. */
  moveAll(from: number, to: number): void {
    const links = this.#links;
    const source = sentinel(from);
    const end = sentinel(to);
    if (links[source] === source) return;
    join(links, links[end]!, links[source + 1]!);
    join(links, links[source]!, end);
    join(links, source, source);
  }
}

function widened(links: Links): Links {
  return links.length > 2 ** 16 && links instanceof Uint16Array ? new Int32Array(links) : links;
}

function join(links: Links, left: number, right: number): void {
  links[left + 1] = right;
  links[right] = left;
}

/** Node 0 is skipped, so that a zeroed cell reads as `UNLINKED`. */
function sentinel(list: number): number {
  return (list + 1) * 2;
}
