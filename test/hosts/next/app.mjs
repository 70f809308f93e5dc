// Builds examples/next, with the routes that only tests need, and starts servers of it.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, renameSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { freePort, HOST, until } from '../../redis/server-process.mjs';
import { ENVIRONMENT, RUNTIMES } from '../runtimes.mjs';

const path = (name) => fileURLToPath(new URL(name, import.meta.url));
export const APP = path('scratch');

function next(args, env) {
  const command = [path('../node_modules/next/dist/bin/next'), ...args];
  const options = { cwd: APP, env: { ...ENVIRONMENT, REDIS_URL: '', ...env } };
  const child = spawn(RUNTIMES['Node 24'], command, options);
  const run = { child, output: '', ended: once(child, 'exit') };
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (data) => (run.output += data));
  return run;
}

export async function build(env) {
  rmSync(APP, { recursive: true, force: true });
  const filter = (source) => !/[\\/](node_modules|\.next)$/.test(source);
  cpSync(path('../../../examples/next'), APP, { recursive: true, filter });
  renameSync(join(APP, 'next.config.mjs'), join(APP, 'example.config.mjs'));
  cpSync(path('extras'), APP, { recursive: true });
  const run = next(['build'], env);
  const [code] = await run.ended;
  if (code !== 0) throw new Error(`The build failed:\n${run.output}`);
  return run.output;
}

export async function start(env) {
  const port = await freePort();
  const run = next(['start', '--hostname', HOST, '--port', String(port)], env);
  const url = `http://${HOST}:${port}`;
  async function stop() {
    run.child.kill('SIGKILL');
    await run.ended;
  }
  try {
    await until(async () => (await fetch(url)).ok, 'Next.js to start', 60_000);
  } catch (cause) {
    await stop();
    throw new Error(`The server did not start:\n${run.output}`, { cause });
  }
  return { url, port, stop, output: () => run.output.slice(-4000) };
}

/** The example's price API, which also counts reads and can hold one back. */
export async function startPriceApi() {
  const [prices, reads, holds] = [new Map(), new Map(), new Map()];
  const server = createServer(async (request, response) => {
    const name = decodeURIComponent(request.url.slice(1));
    if (request.method === 'PUT') prices.set(name, await text(request));
    else reads.set(name, (reads.get(name) ?? 0) + 1);
    const answer = () => response.end(String(prices.get(name) ?? 1));
    const hold = holds.get(name);
    if (!holds.delete(name)) return answer();
    const price = String(prices.get(name) ?? 1);
    hold(() => response.end(price));
  });
  await once(server.listen(0, HOST), 'listening');
  return {
    url: `http://${HOST}:${server.address().port}`,
    prices,
    reads,
    /** Resolves at the next read, to a function that answers it with the price as it was then. */
    hold: (name) => new Promise((resolve) => holds.set(name, resolve)),
    stop: () => server.close().closeAllConnections(),
  };
}
