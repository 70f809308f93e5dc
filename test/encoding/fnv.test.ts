// Stored data holds these hashes. The values are those that releases compute.
import { hashTag } from '../../src/next/tag-shard';
import { fnv1a } from '../../src/util/fnv';

it.each([
  ['', -2128831035, 2166136261],
  ['a', -468965076, 3826002220],
  ['user:42', 795573122, 795573122],
  ['é', 1812687940, 1812687940],
  ['日本語', 1409693518, 1409693518],
  ['😀', -885930824, 3409036472],
  ['\ud800', 75617567, 75617567],
  ['\0', 84696351, 84696351],
])('hashes the text %j', (text, signed, asTag) => {
  expect(fnv1a(text)).toBe(signed);
  expect(hashTag(text)).toBe(asTag);
});

it('hashes bytes', () => {
  expect(fnv1a(Uint8Array.of())).toBe(-2128831035);
  expect(fnv1a(Uint8Array.of(0, 127, 128, 255))).toBe(-2073722931);
});
