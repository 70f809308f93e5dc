/** Where the cache writes. `console` and pino both fit: each call passes one string. */
export interface Logger {
  debug?(message: string): unknown;
  warn?(message: string): unknown;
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
