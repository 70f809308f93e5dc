import { parseObject } from '../../arguments';
import { Log, type Logger } from '../../events/log';
import type { KeySelector } from '../../patterns/pattern';
import type { Middleware } from '../middleware';
import { observe } from './observe';
import { parseKeys, parseOptions } from './options';

/** The options of {@link logging}. */
export interface LoggingOptions {
  /** Failures go to its `error`, and all else to its `debug`. The default is `console`. */
  logger?: Logger;
  /** Only the operations on these keys, in any namespace. */
  keys?: KeySelector;
}

/** Logs a line for each operation and each run of a source. It shows keys, but never values. */
export function logging(options: LoggingOptions = {}): Middleware {
  const { logger = console, keys } = parseOptions('logging', options, ['logger', 'keys']);
  const covers = parseKeys(keys);
  const log = new Log();
  log.logger = parseObject('logger', logger);
  return observe((operation, outcome, milliseconds, key) => {
    if (!covers(key)) return;
    const line = `${operation} ${outcome} in ${milliseconds.toFixed(2)} ms`;
    log.write(outcome === 'error' ? 'error' : 'debug', line, key || undefined);
  });
}
