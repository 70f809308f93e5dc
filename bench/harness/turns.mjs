// The child's side of taking turns: descriptor 3 goes to the parent, clear of a peer's logging.
import { readSync, writeSync } from 'node:fs';

export const tellParent = (message) => writeSync(3, `${JSON.stringify(message)}\n`);

/** Blocks this process until every other contender has had a turn. */
export function yieldTurn() {
  tellParent({});
  readSync(0, Buffer.alloc(1));
}
