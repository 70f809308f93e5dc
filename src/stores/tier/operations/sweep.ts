// Removes the entries that a change to a cell has invalidated. They already cannot be served; the
// sweep only fires their events and frees their space. So nothing is lost if the store fails or the
// process dies, and later readers finish the work.
import { KEY, nameOf, parseWatcher, textOf, type Watcher } from '../records/names';
import { causeOf, type Cause } from '../records/notice';
import {
  holdsEntry,
  holdsFor,
  linksOf,
  type CellLink,
  type StoredEntry,
  type VoidEntry,
} from '../records/stored-entry';
import { Pacer } from '../transport/pacer';
import type { Parts } from './parts';
import { emitRemoved, removeEntry } from './publish';

/** One cell whose reverse index the sweep has to walk. */
interface Step {
  name: string;
  cause: Cause;
  /** Also drop the removed entries' sources, if registered at or before this `Sources.clock`. */
  dropsSourcesUpTo?: number;
}

interface Listed extends Watcher {
  links?: readonly CellLink[];
}

export function sweep(parts: Parts, name: string, dropsSourcesUpTo?: number): Promise<void> {
  return parts.gate.track(run(parts, { name, cause: causeOf(name), dropsSourcesUpTo }));
}

/** Handles an entry that has expired, which the store drops without sending a message. */
export function expired(parts: Parts, entry: StoredEntry): void {
  parts.host.counts.expirations++;
  parts.events.emit('expire', entry.key, () => entry);
  if (entry.outlivedByDependents) void sweep(parts, nameOf(KEY, entry.key));
}

/** Removes an entry that a reader found invalid, finishing another cache's invalidation. */
export async function discard(parts: Parts, entry: VoidEntry): Promise<void> {
  const before = await removeVoid(parts, entry, entry);
  if (before?.isWatched) await run(parts, stepBelow(entry.name, entry));
}

async function run(parts: Parts, first: Step): Promise<void> {
  const steps = [first];
  const pacer = new Pacer();
  try {
    for (const step of steps) {
      for await (const page of parts.transport.pages('watchers', step.name))
        await sweepPage(parts, step, page.map(parseWatcher), pacer, steps);
    }
  } catch (error) {
    parts.host.report(error);
  }
}

async function sweepPage(parts: Parts, step: Step, listed: Listed[], pacer: Pacer, steps: Step[]) {
  if (listed.length === 0) return;
  const { transport, watchers } = parts;
  // Read the parent after the listing, or an entry just written under a new mark would look
  // invalid.
  const names = [step.name, ...listed.map(({ name }) => name)];
  const [parent = {}, ...cells] = await transport.read(names, 'head');
  let index = 0;
  await pacer.each(listed, async ({ name, version }) => {
    const cell = cells[index++]!;
    // While the parent has a mark, a watcher without its entry may be a write in flight: keep it.
    if (cell.version !== version)
      return parent.mark ?? watchers.remove([step.name], { name, version });
    const links = linksOf(cell);
    if (!links.some((link) => link.name === step.name && holdsFor(link, parent) <= 0)) return;
    const before = await removeVoid(parts, { name, version, links }, step);
    if (before?.isWatched) steps.push(stepBelow(name, step));
  });
}

async function removeVoid(parts: Parts, { name, version, links }: Listed, step: Step) {
  const { host, sources, removalLog } = parts;
  const { cause, dropsSourcesUpTo } = step;
  const type = cause.tag ? 'tag_invalidation' : 'dependency_invalidation';
  const keepsSources = dropsSourcesUpTo === undefined;
  const notice = { type, name, cause, keepsSources } as const;
  const before = await removeEntry(parts, notice, version, links);
  if (!before || !holdsEntry(before)) return undefined;
  const key = textOf(name);
  const isOutright = !keepsSources && !cause.tag;
  if (!keepsSources)
    sources.drop([key, ...(isOutright ? sources.relyingOn(name) : [])], dropsSourcesUpTo);
  sources.lostValue(key);
  host.outdate({ key, kind: isOutright ? 'revoked' : 'changed' });
  removalLog.add(notice);
  emitRemoved(parts, notice, before);
  return before;
}

/** The step for a removed entry's dependents. After a tag invalidation they keep their sources. */
function stepBelow(name: string, { cause, dropsSourcesUpTo }: Step): Step {
  return cause.tag ? { name, cause: causeOf(name) } : { name, cause, dropsSourcesUpTo };
}
