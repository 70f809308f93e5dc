import { parseArray } from '../arguments';
import type { ValueOptions } from '../entries/entry';
import { checkTags, toTags } from '../entries/lists';
import { wrapped } from '../errors';
import { parseDuration } from '../time/duration';
import { qualify, type Scope } from './scope';

/** An option that is asked for at each load, with the value as the source gave it. */
// Taken from a method, whose parameters let options for one type stand for those of a wider one.
export type FromValue<T, R> = { ask(value: T, key: string): R }['ask'];

export function checkScopedTags(scope: Scope, tags: unknown): void {
  checkTags(tags);
  if (scope.isStrict)
    for (const tag of (tags ?? []) as string[]) qualify(scope, tag.trim(), 'tags[]');
}

export function toValueOptions(
  scope: Scope,
  key: string,
  ttl: unknown,
  tags: unknown,
): ValueOptions {
  const checked = <R>(name: string, option: unknown, parse: (answer: never) => R) =>
    typeof option === 'function'
      ? (value: unknown) => {
          try {
            return parse((option as FromValue<unknown, never>)(value, key));
          } catch (error) {
            throw wrapped('INVALID_ARGUMENT', `The \`${name}\` function failed`, error, key);
          }
        }
      : undefined;
  return {
    ttl: checked('ttl', ttl, (answer: string) =>
      parseFloat(answer) <= 0 ? 0 : parseDuration('ttl', answer),
    ),
    tags: checked('tags', tags, (answer: string[]) => {
      checkScopedTags(scope, parseArray('tags', answer));
      return toTags(answer, scope.prefix)!;
    }),
  };
}
