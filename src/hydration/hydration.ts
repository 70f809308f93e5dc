import type { CacheView } from '../cache/cache';
import { scopeOf } from '../cache/internals';
import type { Scope } from '../cache/scope';
import type { Entry } from '../entries/entry';
import { toTags } from '../entries/lists';
import { FILL, PendingWrite } from '../entries/pending-write';
import { invalid } from '../errors';
import type { Loose } from '../util/loose';
import { andThen, type Awaitable } from '../util/promises';
import { lastDelivery, recordDelivery, type Delivery } from './deliveries';
import { parseState, type DehydratedEntry, type DehydratedState } from './state';

/** Writes a server's entries to a browser's cache. Constructing one has no side effects. */
export class Hydration {
  /** The state's entries by key, with their values decoded. */
  readonly entries: ReadonlyMap<string, DehydratedEntry>;
  readonly #scope: Scope;
  readonly #receivedAt = Date.now();
  /** How far ahead the server's clock is, if the state appears to come from the future. */
  readonly #clockLead: number;

  constructor(
    state: DehydratedState,
    private readonly cache: CacheView<Loose>,
  ) {
    const scope = scopeOf(cache);
    if (!scope) throw invalid('cache', 'of the same release as the provider of a `state`', cache);
    this.#scope = scope;
    this.entries = parseState(state, scope.core.settings.serializer);
    this.#clockLead = Math.max(state.createdAt - this.#receivedAt, 0);
  }

  /** The key's entry, if it has yet to be written and is newer than what the cache holds. */
  upcoming(key: string, held: Entry | undefined): DehydratedEntry | undefined {
    const entry = this.entries.get(key);
    if (!entry || this.#isOutdatedBy(entry, key, held)) return undefined;
    const last = lastDelivery(this.#scope, key);
    const isUnderWay = last?.isUnderWay && last.version === entry.updatedAt;
    return isUnderWay || isNews(entry, last) ? entry : undefined;
  }

  /** Writes the entries that the cache has not received before, each after its dependencies. */
  write(): void {
    const visited = new Set<string>();
    const visit = (key: string): Promise<boolean> | undefined => {
      const entry = this.entries.get(key);
      if (entry && !visited.has(key)) {
        visited.add(key);
        const inputs = entry.dependencies.flatMap((input) => visit(input) ?? []);
        if (isNews(entry, lastDelivery(this.#scope, key))) this.#deliver(entry, inputs);
      }
      return entry && lastDelivery(this.#scope, key)?.outcome;
    };
    for (const key of this.entries.keys()) void visit(key);
  }

  #deliver(entry: DehydratedEntry, inputs: Promise<boolean>[]): void {
    const scope = this.#scope;
    const { core } = scope;
    const { pending, bus } = core;
    const key = scope.stored(entry.key);
    const last = lastDelivery(scope, entry.key);
    const storedAt = last?.storedAt ?? -Infinity;
    const delivery: Delivery = { version: entry.updatedAt, isUnderWay: true, storedAt };
    const leavePlace = (one?: Delivery) => one?.place && pending.close(one.place);
    recordDelivery(scope, entry.key, delivery);

    const attempt = () => {
      leavePlace(last);
      const spec = { key, ttl: Infinity, tags: toTags(entry.tags, scope.prefix) };
      const place = (delivery.place = core.tier.inFlight.open(new PendingWrite(key, FILL, spec)));
      return andThen(this.#isCurrent(entry, inputs), (isCurrent) => {
        const isBeaten = !place.isLive;
        leavePlace(delivery);
        // A local load or write that is in progress will be newer, so let it win.
        if (!isCurrent || isBeaten || pending.has(key)) return false;
        const stored = this.#store(entry);
        delivery.storedAt = Date.now();
        return stored;
      });
    };
    const end = (isStored: boolean) => {
      leavePlace(delivery);
      delivery.place = undefined;
      delivery.isUnderWay = false;
      delivery.storedAt = isStored ? Date.now() : storedAt;
      return isStored;
    };
    delivery.outcome = core.whenReady(attempt).then(end, (error) => {
      bus.reportError(error, key);
      return end(false);
    });
  }

  /** Whether the entry's dependencies were stored, and no newer local write affects it or them. */
  #isCurrent(entry: DehydratedEntry, inputs: Promise<boolean>[]): Awaitable<boolean> {
    const { pipeline, store } = this.#scope.core;
    const keys = [entry.key, ...entry.dependencies];
    const read = (key: string) => pipeline.read(this.#scope.stored(key));
    const areOlder = (held: unknown[]) =>
      !keys.some((key, index) => this.#isOutdatedBy(entry, key, held[index] as Entry | undefined));
    // Stay synchronous where possible, so that the children's effects find the value.
    if (pipeline.isEmpty && !store && inputs.length === 0) return areOlder(keys.map(read));
    return Promise.all(inputs).then(
      async (stored) =>
        stored.every(Boolean) && areOlder(await Promise.all(keys.map(async (key) => read(key)))),
    );
  }

  async #store(entry: DehydratedEntry): Promise<boolean> {
    const { key, value, tags, dependencies, metadata } = entry;
    const ttl = entry.ttl === undefined ? undefined : this.#receivedAt + entry.ttl - Date.now();
    if (ttl !== undefined && ttl <= 0) return false;
    const options = { key, tags, dependencies, metadata, ttl };
    const spec = this.#scope.core.sources.read(this.#scope.stored(key))?.details?.spec;
    if (!spec?.source || spec.readThrough) return this.cache.set({ ...options, value });
    // Use a forced load, since `set` would remove the source that the application attached.
    await this.cache.getOrSet({ ...options, sourceFn: () => value, force: true });
    return true;
  }

  /** Whether `key`, the entry's own or a dependency, has a newer local write. */
  #isOutdatedBy({ updatedAt }: DehydratedEntry, key: string, held: Entry | undefined): boolean {
    if (held?.value === undefined) return false;
    const isFromServer = held.updatedAt <= (lastDelivery(this.#scope, key)?.storedAt ?? -Infinity);
    return !isFromServer && held.updatedAt >= updatedAt - this.#clockLead;
  }
}

function isNews({ updatedAt }: DehydratedEntry, last: Delivery | undefined): boolean {
  return !last || last.version < updatedAt;
}
