import type { Entry } from '../entries/entry';
import type { Pattern } from '../patterns/pattern';
import { isAfter, type Amendment, type Message, type Stamp } from './messages';
import { Recent } from './recent';

/** The recent changes of all tabs, which show when a late message is out of date. */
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

  /** Whether a change after `written` would have removed this entry, had it come in time. */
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

interface Sweep extends Stamp {
  readonly pattern: Pattern | undefined;
  readonly except: ReadonlySet<string> | undefined;
}

/** Recent flushes and pattern deletes, by prefix and time, so that a key tests only a few. */
export class Sweeps {
  /** By the pattern's prefix, each list in the order of its stamps. */
  readonly #lists = new Recent<Sweep[]>();
  readonly #prefixLengths = new Set<number>();

  add(stamp: Stamp, pattern?: Pattern, except?: ReadonlySet<string>): void {
    const prefix = pattern?.prefix ?? '';
    const list = this.#lists.current(prefix, () => []);
    const index = list.findLastIndex((other) => !isAfter(other, stamp)) + 1;
    list.splice(index, 0, { ...stamp, pattern, except });
    this.#prefixLengths.add(prefix.length);
  }

  /** Whether a flush or pattern delete later than `stamp` covers the key. */
  coveredAfter(key: string, stamp: Stamp): boolean {
    const covers = ({ pattern, except }: Sweep) =>
      !except?.has(key) && pattern?.test(key) !== false;
    for (const length of this.#prefixLengths) {
      if (length > key.length) continue;
      for (const list of this.#lists.generations(key.slice(0, length))) {
        const last = list?.findLast((sweep) => !isAfter(sweep, stamp) || covers(sweep));
        if (isAfter(last, stamp)) return true;
      }
    }
    return false;
  }
}
