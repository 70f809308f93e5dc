import { MultiMap } from '../../../structures/multi-map';
import { textOf } from '../records/names';
import { nameOfCause, type Notice } from '../records/notice';

/** Gathers the keys that any cache removes on account of a tag or an input, for the call that asked. */
export class RemovalLog {
  readonly #collectors = new MultiMap<{ keys: Set<string> }>();

  collect(name: string): { keys: Set<string>; stop: () => void } {
    const collector = {
      keys: new Set<string>(),
      stop: () => this.#collectors.delete(name, collector),
    };
    this.#collectors.add(name, collector);
    return collector;
  }

  add({ name, cause }: Pick<Notice, 'name' | 'cause'>): void {
    if (!cause) return;
    for (const { keys } of this.#collectors.get(nameOfCause(cause))) keys.add(textOf(name));
  }
}
