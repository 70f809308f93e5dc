export const SLOTS = 16_384;

/** CRC-16/XMODEM of each byte. */
const TABLE = /* @__PURE__ */ Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = (crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0);
  return crc;
});

/** The cluster slot of one of the store's keys, each of which has one hash tag. */
export function slotOf(key: string): number {
  let crc = 0;
  const tag = key.slice(key.indexOf('{') + 1, key.indexOf('}'));
  const bytes = /[^ -~]/.test(tag) ? Buffer.from(tag).toString('latin1') : tag;
  for (let index = 0; index < bytes.length; index++)
    crc = ((crc << 8) ^ TABLE[(crc >> 8) ^ bytes.charCodeAt(index)]!) & 0xffff;
  return crc % SLOTS;
}
