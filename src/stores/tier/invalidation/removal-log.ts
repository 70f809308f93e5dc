import { MultiMap } from '../../../structures/multi-map';
import { textOf } from '../records/names';
import { nameOfCause, type Notice } from '../records/notice';

/**
 * Collects the keys that any cache removes because of a tag or dependency, so that the invalidating
 * call can return them.
 */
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
