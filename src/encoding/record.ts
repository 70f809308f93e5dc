import {
  Details,
  needsDetails,
  type Entry,
  type EveryField,
  type KeptOptions,
  type Spec,
} from '../entries/entry';
import { parseDependencies, parseTags } from '../entries/lists';
import { parseTiming, type Timing } from '../entries/timing';
import { invalid, invalidData, isObject } from '../errors';
import { parseObject, parseText } from '../util/arguments';
import { parseDuration } from '../util/time';
import { isJson, toRich } from './rich-values';
import {
  decodeRich,
  deserialize,
  encodeRich,
  parseJson,
  serialize,
  type Serializer,
} from './serializer';

/** An entry's JSON form. docs/reference/snapshot-format.md describes the fields. */
export interface EntryRecord {
  value: unknown;
  encoding?: string;
  ttl?: number;
  createdAt?: number;
  updatedAt?: number;
  expiresAt?: number;
  tags?: readonly string[];
  dependencies?: readonly string[];
  recorded?: readonly string[];
  metadata?: unknown;
  richMetadata?: unknown;
  timing?: Timing;
  /** Set by run-cache when `value` is JSON text. */
  serialized?: boolean;
}

export function toRecord(entry: Entry, serializer?: Serializer): EntryRecord {
  const { value, ttl, createdAt, updatedAt, expiresAt, details } = entry;
  const record: EntryRecord = { value, updatedAt };
  if (serializer && typeof value !== 'string') {
    record.value = serialize(value, serializer);
    record.encoding = 'custom';
  } else if (needsRich(value)) {
    record.value = toRich(value);
    record.encoding = 'rich';
  }
  if (ttl !== Infinity) record.ttl = ttl;
  if (createdAt !== updatedAt) record.createdAt = createdAt;
  if (expiresAt !== updatedAt + ttl) record.expiresAt = expiresAt;
  if (details) {
    const { tags, dependencies, metadata, timing } = details.spec;
    record.timing = timing && { ...timing, waitUntil: undefined };
    record.tags = tags;
    record.dependencies = dependencies;
    // Drop the empty key: a source may have read it, but it can never be set.
    record.recorded = details.recordedInputs && [...details.recordedInputs].filter(Boolean);
    if (metadata !== undefined && needsRich(metadata))
      record.richMetadata = encodeRich(metadata, serializer);
    else record.metadata = metadata;
  }
  return record;
}

/** Throws if the record is malformed. */
export function fromRecord(key: string, record: EntryRecord, serializer?: Serializer): Entry {
  if (!parseText('key', key)) throw invalid('key', 'a non-empty string', key);
  const value = decodeValue(parseObject('entry', record), serializer);
  if (value === undefined) throw invalid('value', 'present', value);
  // run-cache writes 0 for an entry that never expires.
  const ttl = (record.ttl ?? 0) === 0 ? Infinity : parseDuration('ttl', record.ttl);
  const updatedAt = parseTime(
    'updatedAt',
    record.updatedAt ?? (ttl === Infinity ? Date.now() : undefined),
  );
  const createdAt = parseTime('createdAt', record.createdAt ?? updatedAt);
  const expiresAt =
    record.expiresAt === undefined ? updatedAt + ttl : parseTime('expiresAt', record.expiresAt);

  const spec: Spec & EveryField<KeptOptions> = {
    key,
    ttl,
    tags: parseTags(record.tags ?? undefined),
    dependencies: parseDependencies(key, record.dependencies ?? undefined),
    metadata: record.richMetadata
      ? decodeRich(record.richMetadata, serializer)
      : checked(record.metadata),
    timing: record.timing && parseTiming(record.timing),
  };
  const recordedInputs = record.recorded
    ? new Set(parseDependencies(key, record.recorded))
    : undefined;
  const details =
    recordedInputs || needsDetails(spec) ? new Details(spec, recordedInputs) : undefined;
  return { key, value, ttl, createdAt, updatedAt, expiresAt, hits: 0, bytes: 0, details };
}

function decodeValue({ value, encoding, serialized }: EntryRecord, serializer?: Serializer) {
  if (encoding === 'rich') return decodeRich(value, serializer);
  if (encoding === 'custom') return deserialize(value, serializer);
  if (encoding !== undefined) throw invalid('encoding', 'rich or custom', encoding);
  return checked(serialized === true ? parseJson(value as string) : value);
}

function needsRich(value: unknown): boolean {
  return !isJson(value, isObject(value) ? new Set() : undefined);
}

/** Throws if a value is nested too deeply to be saved again, so that it is never loaded. */
function checked(json: unknown): unknown {
  isJson(json);
  return json;
}

function parseTime(name: string, input: unknown): number {
  if (!Number.isFinite(input)) throw invalidData(name, 'a time in milliseconds', input);
  return input as number;
}
