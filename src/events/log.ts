import { ignore } from '../util/promises';

/** Receives the cache's log lines, each as one string. `console` and pino both work. */
export interface Logger {
  /** Gets each hit, miss and event, if the `debug` setting is on. */
  debug?(message: string): unknown;
  /** Gets warnings, such as a size limit set without an eviction policy. */
  warn?(message: string): unknown;
  /** Gets the failures that no `ERROR` listener handles. */
  error?(message: string): unknown;
}

const LONGEST_KEY = 200;
const LONGEST_MESSAGE = 2000;
/** What could end a line, drive a terminal or reorder text, and halves of surrogate pairs. */
const CONTROL = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

export class Log {
  logger: Logger = console;
  debugging = false;

  /**
   * Logs a message as one line. Pass keys but never values, which may be secret. `quotedKey` is a
   * key that the message itself may hold.
   */
  write(level: keyof Logger, message: string, key?: string, quotedKey = key): void {
    // A source or listener in a namespace quotes its key without the prefix.
    const quoted = quotedKey?.slice(quotedKey.lastIndexOf('\x1f') + 1) ?? '';
    if (quoted.length > LONGEST_KEY)
      message = message.split(quoted).join(shortened(quoted, LONGEST_KEY));
    const about = key === undefined ? '' : ` (key ${JSON.stringify(shortened(key, LONGEST_KEY))})`;
    const line = `[runcache] ${shortened(message, LONGEST_MESSAGE)}${about}`;
    try {
      const result = this.logger[level]?.(line.replace(CONTROL, escaped));
      if (result instanceof Promise) result.catch(ignore);
    } catch {
      // There is nowhere left to report a broken logger, and it must not break the cache.
    }
  }
}

function shortened(text: string, longest: number): string {
  return text.length > longest ? `${text.slice(0, longest)}… (${text.length} characters)` : text;
}

function escaped(char: string): string {
  if (char < ' ') return JSON.stringify(char).slice(1, -1);
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
