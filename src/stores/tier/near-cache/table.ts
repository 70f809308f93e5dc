import type { Entry, Spec } from '../../../entries/entry';
import { Memory } from '../../../entries/memory';
import type { PendingWrite } from '../../../entries/pending-write';
import { EventBus } from '../../../events/event-bus';
import type { EVENT } from '../../../events/events';
import { Log } from '../../../events/log';
import { zeroCounts } from '../../../stats';
import { NO_SLOT, type Slot } from '../../../structures/columns';

/** Told of a row that is about to go. What it returns is called once the table may be used again. */
type OnRemove = (slot: Slot, reason: EVENT) => (() => void) | undefined;

/** Rows with limits and deadlines, as memory has them, but with no events and no statistics. */
export class Table extends Memory {
  readonly #onRemove: OnRemove;

  /** The timer keeps an `isPinned` table alive: something waits for its deadlines. */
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

  /** Adds a row with its own times if there is room. `onAdd` runs before any row is reported gone. */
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
