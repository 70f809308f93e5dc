import type { Entry, Spec } from '../../../entries/entry';
import { Memory } from '../../../entries/memory';
import type { PendingWrite } from '../../../entries/pending-write';
import { EventBus } from '../../../events/event-bus';
import type { EVENT } from '../../../events/events';
import { Log } from '../../../events/log';
import { zeroCounts } from '../../../events/stats';
import { NO_SLOT, type Slot } from '../../../structures/columns';

/** Called before a row is removed. The function it returns runs once the table is safe to use. */
type OnRemove = (slot: Slot, reason: EVENT) => (() => void) | undefined;

/** A `Memory` with size limits and expiry, but with no events or statistics. */
export class Table extends Memory {
  readonly #onRemove: OnRemove;

  /**
   * With `isPinned`, the expiry timer keeps the table from being garbage collected, because
   * something is waiting for its rows to expire.
   */
  constructor(onRemove: OnRemove, isPinned = false) {
    super(new EventBus(new Log()), zeroCounts());
    this.#onRemove = onRemove;
    if (isPinned) this.bus.on('flush', () => {});
  }

  get isEmpty(): boolean {
    return this.table.size === 0;
  }

  get isOff(): boolean {
    return this.entryCapacity === 0;
  }

  /** Adds a row, keeping its timestamps, if it fits. `onAdd` runs before any removal callback. */
  insert(spec: Spec, row: Entry, onAdd: (slot: Slot) => void): void {
    const { key, value, bytes } = row;
    if (bytes > this.byteCapacity) return;
    if (this.table.slotOf(key) !== NO_SLOT) this.delete(key);
    if (this.policyName === 'REJECT' && !this.hasRoomFor(1, bytes)) return;
    this.store(NO_SLOT, spec, value, bytes, Date.now(), undefined, row);
    onAdd(this.table.slotOf(key));
    this.finish();
  }

  protected override beforeRemoval(
    slot: Slot,
    type: EVENT,
    rank: number,
    cause?: object,
    write?: PendingWrite,
  ): void {
    const later = this.#onRemove(slot, type);
    super.beforeRemoval(slot, type, rank, cause, write);
    if (later) this.bus.defer(later);
  }
}
