import { andThen, anyTrue, type Awaitable } from '../awaitable';
import { isReadable, type Loose, type Spec } from '../entries/entry';
import { parseObject } from '../arguments';
import type { Core } from './core';
import { parseSpec, type SetOptions } from './options';
import { select } from './scope';

/** The options of `refetch`. */
export interface RefetchOptions {
  /** Merged into the entry's metadata before the source runs. */
  metadata?: Loose;
}

export function set(core: Core, options: SetOptions): Awaitable<boolean> {
  const { pipeline, settings } = core;
  const spec = parseSpec(core, options, false);
  const value: unknown = options.value;
  if (value !== undefined) {
    return pipeline.isEmpty ? pipeline.write(spec, value) : writeValue(core, spec, value);
  }
  const { eager = settings.eagerSources } = options;
  return andThen(!options.eager && pipeline.tier.attach(spec), (isAttached) => {
    if (isAttached) return true;
    // A lazy source has no value for the middleware yet; its result will pass through.
    return eager || spec.autoRefetch
      ? writeLoaded(core, spec, !!options.eager)
      : pipeline.tier.write(spec, undefined);
  });
}

async function writeValue({ memory, pipeline }: Core, spec: Spec, value: unknown) {
  const ticket = memory.openTicket(spec);
  try {
    return await pipeline.write(spec, value, ticket);
  } finally {
    memory.tickets.close(ticket);
  }
}

async function writeLoaded({ memory, loader }: Core, spec: Spec, isForced: boolean) {
  const load = loader.create(spec, memory.openTicket(spec), memory.read(spec.key));
  load.isRequested = true;
  load.isForced = isForced;
  await loader.run(load);
  return load.stored;
}

export function refetch(
  core: Core,
  key: unknown,
  options: RefetchOptions = {},
): Awaitable<boolean> {
  const selector = select(core, key);
  const metadata: unknown = parseObject('options', options).metadata;
  if (metadata !== undefined) parseObject('metadata', metadata);
  const refetchMatch = (match: string) => refetchKey(core, match, metadata as object | undefined);
  if (typeof selector === 'string') return refetchMatch(selector);
  return andThen(core.pipeline.tier.keys(selector), (keys) => anyTrue(keys.map(refetchMatch)));
}

function refetchKey({ pipeline, refresher }: Core, key: string, metadata?: object) {
  return andThen(pipeline.tier.read(key), (entry) => {
    const spec = entry?.details?.spec;
    if (!spec?.source || !isReadable(entry)) return false;
    const merged =
      metadata &&
      pipeline.tier.amend(key, { metadata: { ...(spec.metadata as object), ...metadata } });
    return andThen(merged, () => refresher.refetch(entry!));
  });
}
