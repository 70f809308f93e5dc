import { andThen, anyTrue, type Awaitable } from '../awaitable';
import { parseKey } from '../patterns/selector';
import type { Core } from './core';
import { parseTag } from '../entries/lists';
import { select } from './reads';

export function remove(core: Core, key: unknown): Awaitable<boolean> {
  const { pipeline, memory } = core;
  const selector = select(core, key);
  if (typeof selector === 'string') return pipeline.delete(selector);
  // A key that is still on its way in must not land after this.
  const arriving = memory.tickets.keys().filter((pending) => selector.test(pending));
  return andThen(pipeline.tier.keys(selector), (keys) =>
    anyTrue([...new Set([...keys, ...arriving])].map((match) => pipeline.delete(match))),
  );
}

export function invalidateByTag(core: Core, tag: string): Awaitable<boolean> {
  return core.pipeline.tier.invalidateTag(parseTag('tag', tag));
}

export function invalidateByDependency(core: Core, key: string): Awaitable<boolean> {
  return core.pipeline.tier.invalidateDependents(parseKey('key', key));
}

export function flush(core: Core): Awaitable<void> {
  return core.pipeline.tier.flush();
}
