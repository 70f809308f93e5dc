import { confine } from '../cache/scope';
import { invalid } from '../errors';
import { glob } from '../patterns/glob';
import type { KeySelector, Pattern } from '../patterns/pattern';
import { parseSelector, parseText } from '../patterns/selector';
import { parseObject } from '../util/arguments';

// eslint-disable-next-line no-control-regex -- the separators that `Scope.child` writes
const NAMESPACES = /^(?:\x1f[^\x1f*]+\x1f)*/;

/** Rebuilds a pattern from its JSON form. */
export function revivePattern(input: unknown): Pattern {
  const { kind, text } = parseObject('pattern', input) as Record<string, unknown>;
  const whole = parseText('text', text);
  const [prefix] = NAMESPACES.exec(whole)!;
  const selector = selectorFor(kind, whole.slice(prefix.length));
  return confine(prefix, parseSelector(selector, true) as Pattern);
}

function selectorFor(kind: unknown, text: string): KeySelector {
  if (kind === 'glob') return glob(text);
  if (kind === 'wildcard' && text.includes('*')) return text;
  const literal = kind === 'regexp' && /^\/(.+)\/(\w*)$/s.exec(text);
  if (!literal) throw invalid('pattern', 'a wildcard, a glob or a RegExp', text);
  return new RegExp(literal[1]!, literal[2]);
}
