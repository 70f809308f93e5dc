import type { Command, Outcome, TagStep } from '../backend';
import { current, toCell, transition } from '../cell-state';
import { watcherOf } from '../tier/records/names';
import type { Cells } from './cells';
import type { Facts } from './facts';
import type { Log } from './log';

/** Applies commands to the tables, inside the caller's transaction. */
export class Changes {
  constructor(
    private readonly cells: Cells,
    private readonly facts: Facts,
    private readonly log: Log,
  ) {}

  apply(name: string, command: Command, now: number): Outcome {
    if (command.type === 'remove') {
      const outcome = this.#applyToCell(name, command, now);
      const { version } = outcome.before;
      if (!outcome.applied || version === undefined) return outcome;
      for (const tag of command.tags ?? []) {
        const id = this.cells.unwatch(tag, watcherOf(version, name), now);
        if (id !== undefined) this.log.append(id);
      }
      return outcome;
    }
    if (command.type !== 'put' && command.type !== 'lease')
      return this.#applyToCell(name, command, now);
    return command.tags
      ? this.#applyWithTags(name, command, command.tags, now)
      : this.#applyToCell(name, command, now);
  }

  #applyWithTags(
    name: string,
    command: Command & { type: 'put' | 'lease' },
    step: TagStep,
    now: number,
  ): Outcome {
    const cells = this.cells;
    const tags = step.names.map((tag) => {
      const stored = cells.load(tag);
      return { tag, stored, mark: current(stored, now).mark };
    });
    const holds = tags.every(
      ({ mark }, index) => (step.ifMarks?.[index] ?? mark?.token) === mark?.token,
    );
    if (!holds) return { applied: false, before: toCell(current(cells.load(name), now), now) };

    const marks = tags.map(({ mark }) => mark?.token ?? step.mark);
    let next = 0;
    const isPut = command.type === 'put';
    const filled = isPut
      ? { ...command, head: command.head.replaceAll('\0', () => marks[next++]!) }
      : command;
    const { applied, before } = this.#applyToCell(name, filled, now);
    if (!applied) return { applied, before };

    // Round up to a whole second, so that a busy tag's row is written only once a second.
    const endsAt = step.span === Infinity ? undefined : Math.ceil((now + step.span) / 1000) * 1000;
    const watcher = watcherOf(isPut ? command.version : command.token, name);
    const replaced =
      isPut && before.version !== undefined ? watcherOf(before.version, name) : undefined;
    tags.forEach(({ tag, stored, mark }, index) => {
      cells.replaceWatcher(tag, replaced, watcher, endsAt);
      if (mark && (mark.endsAt ?? Infinity) >= (endsAt ?? Infinity)) return;
      this.log.append(cells.save(tag, stored, { mark: { token: marks[index]!, endsAt } }));
    });
    return { applied, before, marks };
  }

  #applyToCell(name: string, command: Command, now: number): Outcome {
    const [cells, facts] = [this.cells, this.facts];
    const needsBody = command.type === 'remove' && !command.withoutBody;
    let stored = cells.load(name, needsBody ? 'whole' : 'head');
    const state = current(stored, now);
    const wasWatched = stored.mayBeWatched && cells.isWatched(name, now);
    const before = toCell(state, now, wasWatched);
    const isWatched = cells.changeWatchers(name, command, now)
      ? cells.isWatched(name, now)
      : wasWatched;
    const after = transition(state, command, now, isWatched);
    if (!after) return { applied: false, before };

    if (!state.entry) facts.uses.delete(name);
    if (stored.entry && !state.entry) {
      // Delete the expired entry's row first, so that the next entry does not inherit its hits.
      cells.save(name, stored, {});
      stored = cells.load(name);
    }
    const bytes = command.type === 'put' ? command.bytes : undefined;
    const id = cells.save(name, stored, after, facts.stamp(now), bytes);
    this.log.append(id, 'notice' in command ? command.notice : undefined, !!state.entry);
    return { applied: true, before };
  }
}
