/** Receives the cache's log lines, each as one string. `console` and pino both work. */
export interface Logger {
  /** Gets each hit, miss and event, if the `debug` setting is on. */
  debug?(message: string): unknown;
  /** Gets warnings, such as a size limit set without an eviction policy. */
  warn?(message: string): unknown;
  /** Gets the failures that no `ERROR` listener handles. */
  error?(message: string): unknown;
}

export class Log {
  logger: Logger = console;
  debugging = false;

  /** Logs a message. Pass keys but never values, which may be secret. */
  write(level: keyof Logger, message: string, key?: string): void {
    const about = key === undefined ? '' : ` (key ${JSON.stringify(key)})`;
    try {
      this.logger[level]?.(`[runcache] ${message}${about}`);
    } catch {
      // There is nowhere left to report a broken logger, and it must not break the cache.
    }
  }
}
