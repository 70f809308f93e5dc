// Removes the entries that a change to a cell has voided. No reader can be served them even now:
// this fires their events and frees their space. So if the store fails, or the process dies,
// readers finish the work and nothing is lost.
import { holdsFor, linksOf, type VoidEntry } from '../records/links';
import { KEY, nameOf, parseWatcher, textOf } from '../records/names';
import { causeOf, type Cause } from '../records/notice';
import type { Link, StoredEntry } from '../records/stored-entry';
import { Pacer } from '../transport/pacer';
import type { Parts } from './parts';
import { emitRemoved, removeEntry } from './remove-entry';

/** One cell whose watchers a sweep goes through. */
interface Step {
  name: string;
  cause: Cause;
  /** The sources of what is removed go too, if they were registered by this `Sources.clock`. */
  dropsSourcesUpTo?: number;
}

interface Listed {
  name: string;
  version: string;
  links?: readonly Link[];
}

export function sweep(parts: Parts, name: string, dropsSourcesUpTo?: number): Promise<void> {
  return parts.order.track(run(parts, { name, cause: causeOf(name), dropsSourcesUpTo }));
}

/** An entry has reached its deadline, and the store has dropped it without a word. */
export function expire(parts: Parts, entry: StoredEntry): void {
  parts.host.counts.expirations++;
  parts.events.emit('expire', entry.key, () => entry);
  if (entry.outlivedByDependents) void sweep(parts, nameOf(KEY, entry.key));
}

/** Finishes, for an entry that a reader found void, an invalidation that another cache began. */
export async function discard(parts: Parts, entry: VoidEntry): Promise<void> {
  const before = await removeVoid(parts, entry, entry);
  if (before?.isWatched) await run(parts, stepBelow(entry.name, entry));
}

async function run(parts: Parts, first: Step): Promise<void> {
  const steps = [first];
  const pacer = new Pacer();
  try {
    for (const step of steps) {
      for await (const page of parts.transport.pages('watchers', step.name)) {
        await sweepPage(parts, step, page.map(parseWatcher), pacer, steps);
      }
    }
  } catch (error) {
    parts.host.report(error);
  }
}

async function sweepPage(parts: Parts, step: Step, listed: Listed[], pacer: Pacer, steps: Step[]) {
  if (listed.length === 0) return;
  const { transport, watchers } = parts;
  // After the listing, or an entry written meanwhile under a new mark would look void.
  const names = [step.name, ...listed.map(({ name }) => name)];
  const [parent, ...cells] = await transport.read(names, 'head');
  let index = 0;
  await pacer.each(listed, async ({ name, version }) => {
    const cell = cells[index++]!;
    // With a mark in place, a watcher with no entry may be a write on its way.
    if (cell.version !== version)
      return parent!.mark ?? watchers.remove([step.name], { name, version });
    const links = linksOf(cell);
    if (!links.some((link) => link.name === step.name && holdsFor(link, parent!) <= 0)) return;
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
  if (!before) return undefined;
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

/** The step for a removed entry's dependents. Those of a tagged entry keep their sources. */
function stepBelow(name: string, { cause, dropsSourcesUpTo }: Step): Step {
  return cause.tag ? { name, cause: causeOf(name) } : { name, cause, dropsSourcesUpTo };
}
