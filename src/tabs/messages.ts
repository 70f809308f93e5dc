import { confine } from '../cache/scope';
import { fromRecord, toRecord, type EntryRecord } from '../encoding/record';
import { decodeRich, encodeRich, parseJson, type Serializer } from '../encoding/serializer';
import type { Entry } from '../entries/entry';
import { invalid, invalidData } from '../errors';
import { glob } from '../patterns/glob';
import { parseSelector, wildcard, type Pattern } from '../patterns/pattern';
import { parseBoolean, parseObject, parseText } from '../util/arguments';
import { parseDuration } from '../util/time';

const VERSION = 1;
/** The largest stamp accepted, which leaves the clock room to count on in safe integers. */
const LATEST_STAMP = 8e15;
// eslint-disable-next-line no-control-regex -- the separators that `Scope.child` writes
const NAMESPACES = /^(?:\x1f[^\x1f*]+\x1f)*/;

/** A logical timestamp, which puts the changes of all tabs in one order. */
export interface Stamp {
  readonly at: number;
  readonly tab: string;
}

export type Amendment =
  { type: 'ttl'; key: string; ttl: number } | { type: 'metadata'; key: string; metadata: unknown };

export type Removal =
  | { type: 'delete' | 'dependents'; key: string }
  /** A tab of release 1.0 does not know `expires`, and drops the values. */
  | { type: 'tag'; tag: string; keepSources: boolean; expires?: boolean }
  | { type: 'pattern'; pattern: Pattern; except: ReadonlySet<string> }
  | { type: 'flush'; pattern?: Pattern };

export type Write =
  | { type: 'write'; key: string; entry: Entry; unchanged: boolean }
  /** The key has changed, and there is no value to pass on. */
  | { type: 'drop'; key: string };

/** A forced load has started. It is sent as a `leave` message, which is harmless to a 1.0 tab. */
type Force = { type: 'force'; key: string };

/** A source found nothing. It is sent as a `leave` too, without the `key` that marks a `Force`. */
type Missing = { type: 'missing'; key: string };

export type Change = Write | Amendment | Removal | Force | Missing | { type: 'leave' };

export type Message = Change & Stamp;

export function isAfter(a: Stamp | undefined, b: Stamp): boolean {
  return !!a && (a.at > b.at || (a.at === b.at && a.tab > b.tab));
}

/** Throws if a value or its metadata cannot be encoded. */
export function encode(message: Message, serializer?: Serializer): string {
  return JSON.stringify({ version: VERSION, ...message, ...encodedFields(message, serializer) });
}

/** Throws if the message is malformed. */
export function decode(data: unknown, serializer?: Serializer): Message {
  if (typeof data !== 'string') throw invalidData('message', 'a string', data);
  const fields = parseObject('message', parseJson(data)) as Record<string, unknown>;
  const { version, at, tab } = fields;
  if (version !== VERSION) throw invalid('version', String(VERSION), version);
  if (!Number.isInteger(at) || (at as number) > LATEST_STAMP) throw invalid('at', 'a time', at);
  return { ...decodeChange(fields, serializer), at: at as number, tab: parseText('tab', tab) };
}

function encodedFields(change: Change, serializer?: Serializer): object | undefined {
  if (change.type === 'write') return { entry: toRecord(change.entry, serializer) };
  if (change.type === 'force') return { type: 'leave' };
  if (change.type === 'missing') return { type: 'leave', key: undefined, missing: change.key };
  if (change.type === 'metadata') return { metadata: encodeRich(change.metadata, serializer) };
  return change.type === 'pattern' ? { except: [...change.except] } : undefined;
}

function decodeChange(fields: Record<string, unknown>, serializer?: Serializer): Change {
  const { type, pattern, except, ttl } = fields;
  const key = () => parseText('key', fields.key);
  const flag = (name: string) => parseBoolean(name, fields[name]);
  switch (type) {
    case 'write': {
      const entry = fromRecord(key(), fields.entry as EntryRecord, serializer);
      return { type, key: entry.key, entry, unchanged: flag('unchanged') };
    }
    case 'drop':
    case 'delete':
    case 'dependents':
      return { type, key: key() };
    case 'ttl':
      // JSON holds `Infinity` as `null`.
      return { type, key: key(), ttl: ttl === null ? Infinity : parseDuration('ttl', ttl) };
    case 'metadata':
      return { type, key: key(), metadata: decodeRich(fields.metadata, serializer) };
    case 'tag':
      return {
        type,
        tag: parseText('tag', fields.tag),
        keepSources: flag('keepSources'),
        expires: fields.expires === true,
      };
    case 'pattern':
      if (!Array.isArray(except)) throw invalid('except', 'an array', except);
      return { type, pattern: revivePattern(pattern), except: new Set(except as string[]) };
    case 'flush':
      return { type, pattern: pattern === undefined ? pattern : revivePattern(pattern) };
    case 'leave':
      if ('missing' in fields) return { type: 'missing', key: parseText('key', fields.missing) };
      return 'key' in fields ? { type: 'force', key: key() } : { type };
    default:
      throw invalid('type', 'a kind of change', type);
  }
}

/** Rebuilds a pattern from its JSON form. */
function revivePattern(input: unknown): Pattern {
  const { kind, text } = parseObject('pattern', input) as Record<string, unknown>;
  const whole = parseText('text', text);
  const prefix = NAMESPACES.exec(whole)?.[0] ?? '';
  return confine(prefix, patternOf(kind, whole.slice(prefix.length)));
}

function patternOf(kind: unknown, text: string): Pattern {
  if (kind === 'glob') return glob(text);
  if (kind === 'wildcard' && text.includes('*')) return wildcard(text);
  const [, source, flags] = (kind === 'regexp' && /^\/(.+)\/(\w*)$/s.exec(text)) || [];
  if (!source) throw invalid('pattern', 'a wildcard, a glob or a RegExp', text);
  return parseSelector(new RegExp(source, flags), true) as Pattern;
}
