// Text to bytes and back by the platform's quickest means. The core's own favour a small bundle.
import { fromBase64, nodeBuffer, toBase64 } from '../../encoding/base64';

export type Bytes = Uint8Array<ArrayBuffer>;

export function toUtf8(text: string): Bytes {
  return nodeBuffer()?.from(text) ?? new TextEncoder().encode(text);
}

export function fromUtf8(bytes: Bytes): string {
  const { buffer, byteOffset, byteLength } = bytes;
  return (
    nodeBuffer()?.from(buffer, byteOffset, byteLength).toString() ??
    new TextDecoder('utf-8', { ignoreBOM: true }).decode(bytes)
  );
}

export function encodeBase64(bytes: Bytes & { toBase64?(): string }): string {
  return bytes.toBase64?.() ?? toBase64(bytes);
}

/** Returns `undefined` unless `encodeBase64` would give this very text: decoders skip stray text. */
export function decodeBase64(text: string): Bytes | undefined {
  const native = Uint8Array as { fromBase64?(text: string): Bytes };
  try {
    const bytes =
      nodeBuffer()?.from(text, 'base64') ?? native.fromBase64?.(text) ?? fromBase64(text);
    return encodeBase64(bytes) === text ? bytes : undefined;
  } catch {
    return undefined;
  }
}

export function concat(parts: readonly Uint8Array[]): Bytes {
  const bytes = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let offset = 0;
  for (const part of parts) {
    bytes.set(part, offset);
    offset += part.length;
  }
  return bytes;
}
