import { grown, NO_SLOT, type Slot } from './columns';

const PREVIOUS = 0;
const NEXT = 1;
const UNLINKED = 0;

/**
 * A fixed number of queues of slots, each slot in at most one. They are circular linked lists in
 * one typed array: a node is the offset of its two links, and each list has a sentinel node.
 */
export class SlotLists {
  #links: Int32Array;
  readonly #firstSlotNode: number;

  constructor(listCount: number) {
    this.#firstSlotNode = sentinel(listCount);
    this.#links = new Int32Array(this.#firstSlotNode);
    for (let list = 0; list < listCount; list++) this.#join(sentinel(list), sentinel(list));
  }

  has(slot: Slot): boolean {
    const node = this.#node(slot);
    return node < this.#links.length && this.#links[node] !== UNLINKED;
  }

  /** The slot that has been in the list longest, or `NO_SLOT`. */
  first(list: number, skipped?: Slot): Slot {
    let node = this.#links[sentinel(list) + NEXT]!;
    if (skipped !== undefined && node === this.#node(skipped)) node = this.#links[node + NEXT]!;
    return node < this.#firstSlotNode ? NO_SLOT : (node - this.#firstSlotNode) >> 1;
  }

  /** Appends a slot, taking it out of the list that it was in. */
  push(list: number, slot: Slot): void {
    const node = this.#node(slot);
    if (node >= this.#links.length) this.#links = grown(this.#links, node + 2);
    if (this.#links[node] === UNLINKED) this.#append(list, node, node);
    else this.requeue(list, slot);
  }

  /** `push` for a slot that is in a list already. Every hit runs this, so it calls nothing. */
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
    const node = this.#node(slot);
    const links = this.#links;
    this.#join(links[node + PREVIOUS]!, links[node + NEXT]!);
    links[node] = UNLINKED;
    return true;
  }

  /** Appends the whole of one list to another. */
  moveAll(from: number, to: number): void {
    const source = sentinel(from);
    const first = this.#links[source + NEXT]!;
    if (first === source) return;
    this.#append(to, first, this.#links[source + PREVIOUS]!);
    this.#join(source, source);
  }

  #node(slot: Slot): number {
    return this.#firstSlotNode + slot * 2;
  }

  #append(list: number, first: number, last: number): void {
    const end = sentinel(list);
    this.#join(this.#links[end + PREVIOUS]!, first);
    this.#join(last, end);
  }

  #join(left: number, right: number): void {
    this.#links[left + NEXT] = right;
    this.#links[right + PREVIOUS] = left;
  }
}

/** Node 0 is skipped, so that a zeroed cell reads as `UNLINKED`. */
function sentinel(list: number): number {
  return (list + 1) * 2;
}
