/** One link of a circular doubly linked list. The link with no item is the list's head. */
export class Ring<T> {
  earlier: Ring<T> = this;
  later: Ring<T> = this;

  constructor(readonly item?: T) {}

  /** Inserts an item before this link, which on the head appends it. Returns the new link. */
  add(item: T): Ring<T> {
    const link = new Ring(item);
    link.earlier = this.earlier;
    link.later = this;
    return (this.earlier = link.earlier.later = link);
  }

  /** Call this only once. The link keeps its pointers, so it can be removed during iteration. */
  remove(): void {
    this.earlier.later = this.later;
    this.later.earlier = this.earlier;
  }

  /** The nearest earlier link whose item matches, or else the head. */
  findEarlier(fits: (item: T) => unknown): Ring<T> {
    let link = this.earlier;
    while (link.item && !fits(link.item)) link = link.earlier;
    return link;
  }

  /** Visits the items after this link, until `visit` returns `false`. */
  forEach(visit: (item: T) => unknown): void {
    for (let link = this.later; link.item && visit(link.item) !== false;) link = link.later;
  }
}
