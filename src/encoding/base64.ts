import { nodeBuffer } from '../platform/globals';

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
export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
