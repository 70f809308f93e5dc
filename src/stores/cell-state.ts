import type { Body, Cell, Command } from './backend';

/** A cell as a backend stores it. Times are by the store's clock; a missing time means never. */
export interface CellState {
  /** What the last `put` stored, with its durations converted to absolute times. */
  entry?: {
    head: string;
    body: Body;
    version: string;
    createdAt: number;
    isLinked: boolean;
    staleAt?: number;
    endsAt?: number;
  };
  /** The version token that dependent entries copy. `endsAt` applies only if there is no entry. */
  mark?: { token: string; endsAt?: number };
  /** The lease, with the token of the one load that may write the entry. */
  lease?: { token: string; endsAt: number };
}

/** The time `span` milliseconds after `now`. `Infinity` gives `undefined`, which suits JSON. */
export function endOfSpan(now: number, span: number): number | undefined {
  return span === Infinity ? undefined : now + span;
}

/** Returns the state without its expired parts. If there is an entry, the mark expires with it. */
export function current({ entry, mark, lease }: CellState, now: number): CellState {
  const lasts = (part?: { endsAt?: number }) => !!part && (part.endsAt ?? Infinity) > now;
  return {
    entry: lasts(entry) ? entry : undefined,
    mark: lasts(entry ?? mark) ? mark : undefined,
    lease: lasts(lease) ? lease : undefined,
  };
}

/** When the last part of a state expires: `Infinity` for never, and 0 if the state is empty. */
export function endOfState({ entry, mark, lease }: CellState): number {
  const main = entry ?? mark;
  return Math.max(main ? (main.endsAt ?? Infinity) : 0, lease?.endsAt ?? 0);
}

/** Converts a state from `current` into the `Cell` that a read returns. */
export function toCell({ entry, mark, lease }: CellState, now: number, isWatched?: boolean): Cell {
  return {
    head: entry?.head,
    body: entry?.body,
    version: entry?.version,
    createdAt: entry?.createdAt,
    freshFor: entry && (entry.staleAt ?? Infinity) - now,
    keepFor: entry && (entry.endsAt ?? Infinity) - now,
    mark: mark?.token,
    leasedFor: lease && lease.endsAt - now,
    isWatched,
  };
}

/**
 * Applies a command to a state from `current`. Returns the new state, or `undefined` if the command
 * does not apply. The caller maintains the reverse index, and passes in `isWatched` whether any
 * watcher is left after the command.
 */
export function transition(
  state: CellState,
  command: Command,
  now: number,
  isWatched: boolean,
): CellState | undefined {
  const { entry, mark, lease } = state;
  if (
    'ifVersion' in command &&
    command.ifVersion !== undefined &&
    command.ifVersion !== (entry?.version ?? '')
  )
    return undefined;

  switch (command.type) {
    case 'put': {
      const { head, body, version, isLinked, ifLease } = command;
      if (ifLease !== undefined && ifLease !== lease?.token) return undefined;
      if (command.unlessLinked && entry?.isLinked && entry.head.includes(command.andHeadHas ?? ''))
        return undefined;
      const { staleAt, endsAt } =
        command.keepDeadline && entry
          ? entry
          : { staleAt: endOfSpan(now, command.freshFor), endsAt: endOfSpan(now, command.keepFor) };
      const { createdAt } = entry ?? command;
      return {
        entry: { head, body, version, createdAt, isLinked, staleAt, endsAt },
        mark: !entry || command.keepMark ? mark : undefined,
        lease: command.keepLease ? lease : undefined,
      };
    }
    case 'remove':
      return entry ? {} : { mark };
    case 'revoke':
      return { entry, lease };
    case 'lease':
      if (command.unlessEntry && entry) return undefined;
      if (lease ? lease.token !== command.token : command.isRenewal) return undefined;
      return { entry, mark, lease: { token: command.token, endsAt: now + command.span } };
    case 'release':
      return lease?.token === command.token ? { entry, mark } : undefined;
    case 'watch': {
      const span = Math.max(command.span, mark ? (mark.endsAt ?? Infinity) - now : 0);
      return {
        entry,
        lease,
        mark: { token: mark?.token ?? command.mark, endsAt: endOfSpan(now, span) },
      };
    }
    case 'unwatch':
      return entry || isWatched ? state : { lease };
  }
}
