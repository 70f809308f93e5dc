/** Where the cache writes. `console` and pino both fit: each call passes one string. */
export interface Logger {
  /** Gets each hit, miss and event, if the `debug` setting is on. */
  debug?(message: string): unknown;
  /** Gets warnings, such as of a limit that has no policy. */
  warn?(message: string): unknown;
  /** Gets the failures that no `ERROR` listener takes. */
  error?(message: string): unknown;
}

export class Log {
  logger: Logger = console;
  debugging = false;

  /** Takes keys but never values, which may be secret. */
  write(level: keyof Logger, message: string, key?: string): void {
    const about = key === undefined ? '' : ` (key ${JSON.stringify(key)})`;
    try {
      this.logger[level]?.(`[runcache] ${message}${about}`);
    } catch {
      // There is nowhere left to report a broken logger, and it must not break the cache.
    }
  }
}
