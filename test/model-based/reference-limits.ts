export class Refusal extends Error {}

/** Sees through the test's codec, so that both sides measure the same. */
export function sizeOf(stored) {
  const value = Object.hasOwn(Object(stored), 'boxed') ? stored.boxed : stored;
  return JSON.stringify(value)?.length ?? 0;
}

/** The entries of the lowest rank are the ones that a policy may evict. */
const RANKS = {
  LRU: (entry) => entry.usedAt,
  LFU: (entry, age) => entry.uses * 1000 + age,
  FIFO: (_, age) => age,
  REJECT: (_, age) => age,
  TTL: (entry) => entry.expiresAt,
  RANDOM: () => 0,
};

/** What fits in the reference, and what has to go. */
export class ReferenceLimits {
  settings = { maxEntries: Infinity, maxBytes: Infinity, evictionPolicy: 'NONE' };
  /** The keys that the cache evicted in this call. They only settle ties, which are its to break. */
  evicted: string[] = [];

  constructor(readonly entries: Map<string, { key; value }>) {}

  get isOn() {
    return this.settings.evictionPolicy !== 'NONE';
  }

  fits(moreEntries = 0, moreBytes = 0) {
    const { maxEntries, maxBytes } = this.settings;
    const bytes = [...this.entries.values()].reduce((sum, { value }) => sum + sizeOf(value), 0);
    return (
      !this.isOn || (this.entries.size + moreEntries <= maxEntries && bytes + moreBytes <= maxBytes)
    );
  }

  /** Returns whether a value will be stored, or throws if its write fails. */
  admit(key: string, value) {
    if (!this.isOn) return true;
    const { maxEntries, maxBytes, evictionPolicy } = this.settings;
    const old = this.entries.get(key);
    const isFull = !this.fits(old ? 0 : 1, sizeOf(value) - sizeOf(old?.value));
    if (sizeOf(value) > maxBytes || (evictionPolicy === 'REJECT' && isFull)) throw new Refusal();
    return maxEntries > 0;
  }

  victim(spared?) {
    const others = [...this.entries.values()].filter((entry) => entry !== spared);
    const ranks = others.map(RANKS[this.settings.evictionPolicy]) as number[];
    const tied = others.filter((_, index) => ranks[index] === Math.min(...ranks));
    const chosen = this.evicted.shift();
    return tied.find(({ key }) => key === chosen) ?? tied[0];
  }
}
