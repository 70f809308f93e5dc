import { ignore } from '../../awaitable';
import { traceCascade, type Change } from '../../entries/cascade';
import { inherit, type Spec } from '../../entries/entry';
import { FILL, type Ticket } from '../../entries/tickets';
import type { Load } from '../../sources/load';
import { MultiMap } from '../../structures/multi-map';
import { startTimer } from '../../time/timer';
import type { Cell } from '../backend';
import { holdsFor, linkNames, watch } from './links';
import { KEY, nameOf, watcherOf } from './names';
import type { Parts } from './parts';
import type { Link, StoredEntry } from './stored-entry';
import { listsOf } from './writer';

/** How long a dead holder keeps others from loading a key. */
const LEASE = 3000;
const RENEWAL = 750;
/** A waiter is woken by a notice. This is in case it misses one. */
const LONGEST_WAIT = 1000;

/** A load's hold on its key: the lease, and the links as they were before its source ran. */
export interface Claim {
  readonly ticket: Ticket;
  readonly name: string;
  /** The lease's token, and the version of what the load writes. */
  readonly version: string;
  readonly spec: Spec;
  readonly links: Map<string, Link>;
  /** `writing` once its write is on its way, and `written` if that has applied. */
  state: 'taken' | 'loading' | 'writing' | 'written';
  stopRenewing?: () => void;
}

/**
 * Lets one process in the fleet run a key's source. The lease is also the fence: any write or
 * removal of the key ends it, and a load's write applies only while it holds.
 */
export class Claims {
  readonly #parts: Parts;
  readonly #claims = new Map<Ticket, Claim>();
  readonly #byName = new MultiMap<Claim>();
  readonly #waiters = new MultiMap<() => void>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  of(ticket: Ticket): Claim | undefined {
    return this.#claims.get(ticket);
  }

  /** Resolves with another process's value, or with nothing once the source should run here. */
  async acquire(load: Load): Promise<StoredEntry | undefined> {
    const { ids, order, connection, reader } = this.#parts;
    const { ticket } = load;
    const name = nameOf(KEY, ticket.key);
    const token = ids.next();
    let unwanted: string | undefined;

    for (let attempt = 0; ticket.state === 'live' && !load.aborted; attempt++) {
      await order.before([name, ...linkNames(load.spec)]);
      const notice = this.#nextNotice(name);
      try {
        const { applied, before } = await connection.apply(name, {
          type: 'lease',
          token,
          span: LEASE,
        });
        if (attempt === 0 && load.isForced) unwanted = before.version;
        const claim = applied ? this.#hold(load, name, token, before) : undefined;
        const entry =
          before.head === undefined
            ? undefined
            : await reader.fetch(ticket.key, true).catch(() => undefined);
        // An eager `set` is a write of its own source's value, so no other will do.
        const isWanted = entry?.version !== unwanted && !(load.isForced && ticket.order > FILL);
        if (entry && !entry.details?.stale && isWanted) return entry;
        if (entry && claim) await this.#noteReplaced(load, entry);
        // Reading a void entry removes it, and the lease with it.
        if (claim && (entry || before.head === undefined || (await this.#retake(claim)))) {
          await Promise.all(linkNames(claim.spec).map((link) => this.link(claim, link)));
          claim.state = 'loading';
          return undefined;
        }
        load.onWait?.();
        await notice.within(Math.min(before.leasedFor ?? 0, this.#pollInterval(attempt)));
      } finally {
        notice.stop();
      }
    }
    // What cancelled the load may be a write, whose value its readers can have.
    if (load.readers === 0) return undefined;
    await order.before([name]);
    const entry = await reader.fetch(ticket.key, true);
    return entry?.details?.stale ? undefined : entry;
  }

  /** Notes a cell's mark before the source reads anything that the cell stands for. */
  async link(claim: Claim, name: string): Promise<Cell> {
    const { connection, ids } = this.#parts;
    const { link, cell } = await watch(
      connection,
      name,
      watcherOf(claim.version, claim.name),
      LEASE,
      ids.next(),
    );
    if (!claim.links.has(name)) claim.links.set(name, link);
    if (this.#claims.get(claim.ticket) === claim) this.#byName.add(name, claim);
    return cell;
  }

  /** A cell has changed: wakes who waits for it, and asks the store whether claims on it still stand. */
  heard(name: string): void {
    for (const wake of this.#waiters.get(name)) wake();
    for (const claim of this.#byName.get(name)) void this.#renew(claim);
  }

  /** Cancels this cache's loads that a change of its own has made wrong, without asking the store. */
  outdate(change: Change): void {
    const { memory, bus } = this.#parts.core;
    traceCascade(memory.entries, memory.tickets, change);
    bus.deliver();
  }

  /** No later reader joins the load, and it is not stored. */
  cancel(ticket: Ticket): void {
    const { memory, bus } = this.#parts.core;
    memory.tickets.cancel(ticket, ticket.order <= FILL);
    bus.deliver();
  }

  #hold({ ticket, spec }: Load, name: string, version: string, before: Cell): Claim {
    const previous = before.head === undefined ? undefined : { ...spec, ...listsOf(before.head) };
    const claim: Claim = {
      ticket,
      name,
      version,
      spec: inherit(spec, previous),
      links: new Map(),
      state: 'taken',
    };
    this.#end(this.#claims.get(ticket), true);
    this.#claims.set(ticket, claim);
    this.#byName.add(name, claim);
    this.#renewLater(claim);
    if (ticket.state === 'closed') this.#end(claim);
    else (ticket.onClose ??= []).push(() => this.#end(claim));
    return claim;
  }

  async #noteReplaced(load: Load, entry: StoredEntry): Promise<void> {
    const { core, sources } = this.#parts;
    const seen = (load.previous as Partial<StoredEntry> | undefined)?.version ?? entry.version;
    load.replaces = sources.complete(entry.key, entry);
    if (load.staleValue !== undefined && seen === entry.version) return;
    load.staleValue = await core.pipeline.decode(entry.key, entry.value, entry);
  }

  async #retake(claim: Claim): Promise<boolean> {
    const { applied } = await this.#parts.connection.apply(claim.name, {
      type: 'lease',
      token: claim.version,
      span: LEASE,
    });
    if (!applied) this.#end(claim, true);
    return applied;
  }

  #renewLater(claim: Claim): void {
    claim.stopRenewing = startTimer(() => {
      this.#renewLater(claim);
      void this.#renew(claim);
    }, RENEWAL);
  }

  async #renew(claim: Claim): Promise<void> {
    const { name, version: token, ticket } = claim;
    const isRunning = () => claim.state === 'loading' && ticket.state === 'live';
    if (!isRunning()) return;
    try {
      const holds = await Promise.all([
        this.#parts.connection
          .apply(name, { type: 'lease', token, span: LEASE, isRenewal: true })
          .then(({ applied }) => applied),
        ...[...claim.links.values()].map(
          async (link) => holdsFor(link, await this.link(claim, link.name)) > 0,
        ),
      ]);
      if (holds.includes(false) && isRunning()) this.cancel(ticket);
    } catch (error) {
      // With no word from the store, an invalidation may have been missed.
      if (isRunning()) this.cancel(ticket);
      this.#parts.report(error, ticket.key);
    }
  }

  #end(claim: Claim | undefined, keepsLease?: boolean): void {
    if (!claim || this.#claims.get(claim.ticket) !== claim) return;
    const { name, version: token, links } = claim;
    const { announcer, ids, remover, order } = this.#parts;
    claim.stopRenewing?.();
    this.#claims.delete(claim.ticket);
    for (const linked of [name, ...links.keys()]) this.#byName.delete(linked, claim);
    if (keepsLease) return;

    const release = async () => {
      if (claim.state === 'written') return;
      await announcer.send({ id: ids.next(), type: 'release', name }, (notice) => ({
        type: 'release',
        token,
        notice,
      }));
      if (claim.state !== 'writing') await remover.unlink(name, token, [...links.values()]);
    };
    // In order, so that it cannot overtake the load's own write. If it fails, the lease runs out.
    if (claim.state !== 'written') order.change(name, [], release).catch(ignore);
  }

  #pollInterval(attempt: number): number {
    const hasNotices = this.#parts.connection.backend.nearTTL === undefined;
    return hasNotices ? LONGEST_WAIT : Math.min(10 * 2 ** attempt, LONGEST_WAIT / 4);
  }

  /** Listens from before the lease is asked for, so that its end cannot slip by. */
  #nextNotice(name: string) {
    let wake = ignore;
    let stopTimer = ignore;
    const heard = new Promise<void>((resolve) => (wake = resolve));
    this.#waiters.add(name, wake);
    return {
      within: (delay: number) => ((stopTimer = startTimer(wake, delay, true)), heard),
      stop: () => (stopTimer(), this.#waiters.delete(name, wake)),
    };
  }
}
