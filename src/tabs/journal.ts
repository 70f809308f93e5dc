import type { Entry } from '../entries/entry';
import { isAfter, type Amendment, type Message, type Stamp } from './messages';
import { Recent } from './recent';
import { Sweeps } from './sweeps';

/**
 * The recent changes of all tabs, used to detect a message that arrives late and is out of date.
 */
export class Journal {
  /** The last write or delete of each key. */
  readonly keys = new Recent<Stamp>();
  readonly #tags = new Recent<Stamp>();
  readonly #revoked = new Recent<Stamp>();
  readonly #sweeps = new Sweeps();
  readonly #amendments = new Recent<Amendment & Stamp>();

  note(message: Message): void {
    const stamp = { at: message.at, tab: message.tab };
    switch (message.type) {
      case 'write':
      case 'drop':
      case 'delete':
        return keepLatest(this.keys, message.key, stamp);
      case 'dependents':
        return keepLatest(this.#revoked, message.key, stamp);
      case 'tag':
        return keepLatest(this.#tags, message.tag, stamp);
      case 'ttl':
      case 'metadata':
        return keepLatest(this.#amendments, `${message.type} ${message.key}`, message);
      case 'pattern':
      case 'flush': {
        const { type, pattern } = message;
        return this.#sweeps.add(stamp, pattern, type === 'pattern' ? message.except : undefined);
      }
    }
  }

  /**
   * Whether a change made after `written` would have removed this entry, had it arrived in time.
   */
  hasRemoved({ key, details }: Entry, written: Stamp): boolean {
    const inputs = details?.inputs() ?? [];
    const isLater = (stamp?: Stamp) => isAfter(stamp, written);
    return (
      !!details?.spec.tags?.some((tag) => isLater(this.#tags.get(tag))) ||
      inputs.some((input) => isLater(this.keys.get(input)) || isLater(this.#revoked.get(input))) ||
      [key, ...inputs].some((one) => this.#sweeps.coveredAfter(one, written))
    );
  }

  /** The latest amendments of a key, if they were made after its last write. */
  amendmentsOf(key: string): (Amendment & Stamp)[] {
    const written = this.keys.get(key);
    return ['ttl', 'metadata']
      .flatMap((type) => this.#amendments.get(`${type} ${key}`) ?? [])
      .filter((amendment) => !written || isAfter(amendment, written));
  }
}

function keepLatest<S extends Stamp>(recent: Recent<S>, name: string, stamp: S): void {
  if (!isAfter(recent.get(name), stamp)) recent.set(name, stamp);
}
