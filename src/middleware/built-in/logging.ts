import { Log, type Logger } from '../../events/log';
import type { KeySelector } from '../../patterns/pattern';
import { parseMethods } from '../../util/arguments';
import type { Middleware } from '../middleware';
import { observe } from './observe';
import { parseKeys, parseOptions } from './options';

/** The options of {@link logging}. */
export interface LoggingOptions {
  /** Failures are logged with its `error` method, and the rest with `debug`. Default `console`. */
  logger?: Logger | undefined;
  /** Logs only keys that match this key or pattern, in any namespace. Default: all keys. */
  keys?: KeySelector | undefined;
}

/** Middleware that logs a line for each operation and source call. It logs keys, never values. */
export function logging(options: LoggingOptions = {}): Middleware {
  const { logger = console, keys } = parseOptions('logging', options, ['logger', 'keys']);
  const covers = parseKeys(keys);
  const log = new Log();
  log.logger = parseMethods<Logger>('logger', logger);
  return observe((operation, outcome, milliseconds, key) => {
    if (!covers(key)) return;
    const line = `${operation} ${outcome} in ${milliseconds.toFixed(2)} ms`;
    log.write(outcome === 'error' ? 'error' : 'debug', line, key || undefined);
  });
}
