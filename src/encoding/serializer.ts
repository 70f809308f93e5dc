import { invalidData, quietly, RunCacheError } from '../errors';
import type { Loose } from '../util/loose';
import { fromRich, toRich } from './rich-values';

/** A custom encoding for values that are not strings. `JSON`, superjson and devalue all work. */
export interface Serializer {
  /** Turns a value into the text that is stored. */
  stringify(value: Loose): string;
  /** Turns that text back into the value. */
  parse(text: string): unknown;
}

/** In the rich encoding, marks a whole value as a serializer's text. */
const CUSTOM = 'Custom';

export function parseJson(text: string): unknown {
  return quietly('it is not JSON', () => JSON.parse(text) as unknown);
}

export function serialize(value: unknown, serializer: Serializer): string {
  const text = quietly('the `serializer` refused it', () => serializer.stringify(value));
  if (typeof text !== 'string') throw invalidData('stringify()', 'a string', text);
  return text;
}

export function deserialize(text: unknown, serializer: Serializer | undefined): unknown {
  if (!serializer)
    throw new RunCacheError('INVALID_CONFIG', 'it was saved with a `serializer`, and none is set');
  return quietly('the `serializer` could not parse it', () => serializer.parse(text as string));
}

/** Encodes a value with the rich encoding, falling back on the serializer for other types. */
export function encodeRich(value: unknown, serializer: Serializer | undefined): unknown {
  try {
    return toRich(value);
  } catch (error) {
    if (!serializer || (error as RunCacheError).code !== 'INVALID_ARGUMENT') throw error;
    return [CUSTOM, serialize(value, serializer)];
  }
}

export function decodeRich(json: unknown, serializer: Serializer | undefined): unknown {
  if (Array.isArray(json) && json[0] === CUSTOM) return deserialize(json[1], serializer);
  return quietly('its encoding is damaged', () => fromRich(json));
}
