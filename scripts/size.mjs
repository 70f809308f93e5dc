import { bundleImport, MAX_BYTES } from './bundle.mjs';

const { gzippedBytes } = await bundleImport('RunCache', process.cwd());
const [size, limit] = [gzippedBytes, MAX_BYTES].map((bytes) => bytes.toLocaleString('en-US'));

console.log(`import { RunCache }: ${size} bytes minified and gzipped (at most ${limit})`);
if (gzippedBytes > MAX_BYTES) process.exitCode = 1;
