/** Node's `Buffer`, reached so that a bundler adds no polyfill for it. */
export const nodeBuffer = () => (globalThis as { Buffer?: typeof Buffer }).Buffer;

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

/** Throws on text that is not base64. The bytes have a buffer of their own. */
export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}
