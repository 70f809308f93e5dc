import { fileURLToPath } from 'node:url';
import { context } from 'esbuild';

const HOST = '127.0.0.1';

const bundler = await context({
  absWorkingDir: fileURLToPath(new URL('.', import.meta.url)),
  entryPoints: ['main.tsx'],
  // Its `paths` lead 'runcache-ts' to the source, so the example needs no build.
  tsconfig: '../tsconfig.json',
  bundle: true,
  outdir: 'public',
  write: false,
});
const { port } = await bundler.serve({
  host: HOST,
  port: Number(process.env.PORT ?? 5173),
  servedir: 'public',
});
console.log(`http://${HOST}:${port}/`);
