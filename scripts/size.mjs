import { bundleImport, MAX_BYTES, TARGET_BYTES } from './bundle.mjs';

const { gzippedBytes } = await bundleImport('RunCache', process.cwd());
const [size, target, limit] = [gzippedBytes, TARGET_BYTES, MAX_BYTES].map((bytes) =>
  bytes.toLocaleString('en-US'),
);

console.log(
  `import { RunCache }: ${size} bytes minified and gzipped (target ${target}, ceiling ${limit})`,
);
if (gzippedBytes > MAX_BYTES) process.exitCode = 1;
