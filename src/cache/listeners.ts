import { invalid } from '../errors';
import type { Listener } from '../events/event-bus';
import { EVENT } from '../events/events';
import type { KeySelector, Pattern } from '../patterns/pattern';
import { parseFunction } from '../util/arguments';
import { checkSignal } from '../util/promises';
import { parseOptions } from './options';
import type { Scope } from './scope';

/** The options of `on`. */
export interface ListenOptions {
  /** Listens to this key or pattern only. */
  key?: KeySelector | undefined;
  /** Aborting it removes the listener. */
  signal?: AbortSignal | undefined;
}

/** Selects listeners for `clearEventListeners`. A listener must match every field given. */
export interface ListenerFilter {
  /** Only the listeners for this type of event. */
  event?: EVENT | undefined;
  /**
   * Only the listeners on this key. A pattern selects the listeners on that same pattern, and those
   * on keys that it matches.
   */
  key?: KeySelector | undefined;
  /** Only the listeners with this function. */
  // eslint-disable-next-line @typescript-eslint/no-unsafe-function-type -- only compared, never called
  handler?: Function | undefined;
}

export function on(
  scope: Scope,
  event: EVENT,
  handler: Listener['handler'],
  options: ListenOptions = {},
) {
  const { core } = scope;
  const { key, signal } = parseOptions(core, options, ['key', 'signal']);
  core.beforeSetUp();
  checkSignal(signal);
  const selector = key === undefined ? scope.range() : scope.select(key);
  return core.bus.on(
    parseEvent(event),
    parseFunction('handler', handler),
    selector,
    signal,
    scope.prefix,
  );
}

export function subscribe(
  scope: Scope,
  key: KeySelector,
  handler: Listener['handler'],
): () => void {
  scope.select(key);
  const changes = Object.values(EVENT).filter((event) => !/^(refetch|error)/.test(event));
  const removers = changes.map((event) => on(scope, event, handler, { key }));
  return () => removers.forEach((remove) => remove());
}

export function clearEventListeners(scope: Scope, filter: ListenerFilter = {}): boolean {
  const { core } = scope;
  const { event, key, handler } = parseOptions(core, filter, ['event', 'key', 'handler']);
  if (event !== undefined) parseEvent(event);
  const selector = key === undefined ? key : scope.select(key);
  const listeners = core.bus
    .listeners(scope.prefix, typeof selector === 'string' ? selector : undefined)
    .filter(
      (listener) =>
        (event === undefined || listener.type === event) &&
        (handler === undefined || listener.handler === handler) &&
        (typeof selector !== 'object' || covers(selector, listener.key)),
    );
  for (const listener of listeners) listener.remove();
  return listeners.length > 0;
}

function covers(pattern: Pattern, key: Listener['key']): boolean {
  if (typeof key === 'string') return pattern.test(key);
  return key?.kind === pattern.kind && key.text === pattern.text;
}

function parseEvent(input: EVENT): EVENT {
  const names = Object.values(EVENT);
  if (!names.includes(input)) throw invalid('event', `one of ${names.join(', ')}`, input);
  return input;
}
