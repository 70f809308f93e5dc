/** One link of a circular list. The link that has no item stands for the list itself. */
export class Ring<T> {
  earlier: Ring<T> = this;
  later: Ring<T> = this;

  constructor(readonly item?: T) {}

  /** Puts an item before this link, so at the end if this is the list. Returns the item's link. */
  add(item: T): Ring<T> {
    const link = new Ring(item);
    link.earlier = this.earlier;
    link.later = this;
    return (this.earlier = link.earlier.later = link);
  }

  /** Call it once. The link still leads on, so a walk may remove the one that it is at. */
  remove(): void {
    this.earlier.later = this.later;
    this.later.earlier = this.earlier;
  }

  /** The nearest link before this one whose item fits, or else the list. */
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
