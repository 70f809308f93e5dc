import { invalid } from '../errors';
import { parseKey, parseSelector, wildcard, type Pattern } from '../patterns/pattern';
import { parseText } from '../util/arguments';
import { RELEASE } from '../util/release';
import type { Core } from './core';

/**
 * A cache as one namespace sees it. Public methods take a scope, and turn their keys and tags into
 * stored ones, which carry its prefix. Everything below them takes the core, and stored keys.
 */
export class Scope {
  /** Read by other releases of the package, which can use no other member. */
  readonly release = RELEASE;

  /** The keys of nested namespaces that `keys` has listed, though `strict` forbids them. */
  #listed: Set<string> | undefined;

  /** The prefix of the cache itself is empty. */
  constructor(
    readonly core: Core,
    readonly prefix = '',
  ) {}

  /**
   * A namespace inside this one. Its prefix adds the name between two unit separators (U+001F).
   * Escaping keeps names distinct even in tags, which are lower-cased.
   */
  child(name: string): Scope {
    if (!parseText('name', name)) throw invalid('name', 'a non-empty string', name);
    const escaped = name.replace(/[^a-z\d:._-]/g, (char) => `%${char.charCodeAt(0).toString(16)};`);
    return new Scope(this.core, `${this.prefix}\x1f${escaped}\x1f`);
  }

  /** Adds the prefix. The check is there because even concatenating `''` takes time. */
  stored(key: string): string {
    return this.prefix ? this.prefix + key : key;
  }

  local(storedKey: string): string {
    return storedKey.slice(this.prefix.length);
  }

  /** Whether `strict` forbids a key or tag, because it points into a nested namespace. */
  forbids(text: string): boolean {
    return this.core.isStrict && text.charCodeAt(0) === 0x1f;
  }

  /** Validates a tag, or a key that is never a pattern, and adds the prefix. */
  qualify(key: unknown, name = 'key'): string {
    const text = parseKey(name, key);
    if (this.forbids(text)) throw invalid(name, 'text that does not reach into a namespace', text);
    return this.prefix + text;
  }

  /** A listing of all keys replaces the earlier ones, so that removed keys do not pile up. */
  noteListed(keys: readonly string[], extent: 'all' | 'some'): void {
    if (!this.core.isStrict) return;
    if (extent === 'all') this.#listed = undefined;
    for (const key of keys) if (this.forbids(key)) (this.#listed ??= new Set()).add(key);
  }

  /** Like `qualify`, but also takes a key that this scope has itself listed. */
  qualifyListed(key: string): string {
    return this.#listed?.has(key) ? this.stored(key) : this.qualify(key);
  }

  /** Parses a key or pattern, and adds the prefix. */
  select(key: unknown): string | Pattern {
    const selector = parseSelector(key, this.core.hasWildcards);
    return typeof selector === 'string' ? this.qualify(selector) : confine(this.prefix, selector);
  }

  everyKey(): Pattern {
    return confine(this.prefix, wildcard('*'));
  }

  /** A namespace's keys, or `undefined` for the whole cache. */
  range(): Pattern | undefined {
    return this.prefix ? this.everyKey() : undefined;
  }
}

/** Limits a pattern to a namespace. */
export function confine(prefix: string, pattern: Pattern): Pattern {
  if (!prefix) return pattern;
  return {
    kind: pattern.kind,
    text: prefix + pattern.text,
    prefix: prefix + pattern.prefix,
    test: (key) => key.startsWith(prefix) && pattern.test(key.slice(prefix.length)),
  };
}
