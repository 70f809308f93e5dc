// Converts between text and bytes by the host's fastest means.
import { nodeBuffer } from '../platform/host';
import type { Bytes } from '../util/bytes';

export function toBase64({ buffer, byteOffset, byteLength }: ArrayBufferView): string {
  return (
    nodeBuffer()?.from(buffer, byteOffset, byteLength).toString('base64') ??
    btoa(
      new Uint8Array(buffer, byteOffset, byteLength).reduce(
        (text, byte) => text + String.fromCharCode(byte),
        '',
      ),
    )
  );
}

/** Throws on invalid base64. The result does not share its `ArrayBuffer`. */
export function fromBase64(text: string): Bytes {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

/**
 * Base64 is made in pieces, since V8 is far slower to allocate a string of over 128 KiB. The size
 * is a multiple of three, so pieces need no padding.
 */
const PIECE_BYTES = 48 * 1024;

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

/** The UTF-8 of `first` (a one-byte character) and `text`. In Node it avoids concatenating them. */
export function toUtf8After(first: string, text: string): Bytes {
  const NodeBuffer = nodeBuffer();
  if (!NodeBuffer) return toUtf8(first + text);
  const bytes = NodeBuffer.allocUnsafe(1 + NodeBuffer.byteLength(text));
  bytes[0] = first.charCodeAt(0);
  bytes.write(text, 1);
  return bytes;
}

export function encodeBase64(bytes: Bytes): string {
  let text = '';
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) text += pieceAt(bytes, start);
  return text;
}

/** Returns `undefined` unless `text` is canonical base64. Decoders alone would skip stray text. */
export function decodeBase64(text: string): Bytes | undefined {
  const native = Uint8Array as { fromBase64?(text: string): Bytes };
  let bytes: Bytes;
  try {
    bytes = nodeBuffer()?.from(text, 'base64') ?? native.fromBase64?.(text) ?? fromBase64(text);
  } catch {
    return undefined;
  }
  let offset = 0;
  for (let start = 0; start < bytes.length; start += PIECE_BYTES) {
    const piece = pieceAt(bytes, start);
    if (piece !== text.slice(offset, (offset += piece.length))) return undefined;
  }
  return offset === text.length ? bytes : undefined;
}

function pieceAt(bytes: Bytes, start: number): string {
  const piece: Bytes & { toBase64?(): string } = bytes.subarray(start, start + PIECE_BYTES);
  return piece.toBase64?.() ?? toBase64(piece);
}
