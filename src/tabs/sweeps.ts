import type { Pattern } from '../patterns/pattern';
import { isAfter, type Stamp } from './messages';
import { Recent } from './recent';

interface Sweep extends Stamp {
  readonly pattern: Pattern | undefined;
  readonly except: ReadonlySet<string> | undefined;
}

/**
 * Recent flushes and pattern deletes, indexed by prefix and time so that a key tests only a few.
 */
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
