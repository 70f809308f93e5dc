import type { ValueOptions } from '../entries/entry';
import { checkTags, toTags } from '../entries/lists';
import { RunCacheError } from '../errors';
import { parseArray } from '../util/arguments';
import { ignore, resolved } from '../util/promises';
import { parseDuration } from '../util/time';
import type { Scope } from './scope';

/** Computes an option from the value that a source returned. It is called on each load. */
// Declared as a method so that its parameters are bivariant: options for one value type stay
// assignable to those for a wider one.
export type FromValue<T, R> = { ask(value: T, key: string): R }['ask'];

export function checkScopedTags(scope: Scope, tags: unknown): void {
  checkTags(tags);
  if (scope.core.isStrict)
    for (const tag of (tags ?? []) as string[]) scope.qualify(tag.trim(), 'tags[]');
}

export function toValueOptions(
  scope: Scope,
  key: string,
  ttl: unknown,
  tags: unknown,
): ValueOptions {
  const checked = <R>(option: unknown, rule: string, parse: (answer: never) => R) =>
    typeof option === 'function'
      ? (value: unknown) => {
          let answer;
          try {
            return parse((answer = (option as FromValue<unknown, never>)(value, key)));
          } catch (cause) {
            // Async functions are refused, and a rejection must not end the process.
            resolved(answer).catch(ignore);
            // The cause may quote the value, so it stays out of the message.
            const message = `${rule}, not throw or return a promise`;
            throw new RunCacheError('INVALID_ARGUMENT', message, { key, cause });
          }
        }
      : undefined;
  return {
    ttl: checked(ttl, '`ttl()` must return a duration', (answer: string) =>
      parseFloat(answer) <= 0 ? 0 : parseDuration('ttl', answer),
    ),
    tags: checked(tags, '`tags()` must return a list of tags', (answer: string[]) => {
      checkScopedTags(scope, parseArray('tags', answer));
      return toTags(answer, scope.prefix) ?? [];
    }),
  };
}
