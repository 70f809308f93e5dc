import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Requests } from './server';

/** Starts a process, and returns a way to make one request of it at a time. */
async function startServer(...args: string[]) {
  const child = fork(join(__dirname, 'server.ts'), args);
  child.on('exit', (code) => code && process.exit(code));
  await once(child, 'message');
  return async <Name extends keyof Requests>(name: Name, ...input: Parameters<Requests[Name]>) => {
    child.send([name, ...input]);
    const [{ answer }] = await once(child, 'message');
    return answer as Awaited<ReturnType<Requests[Name]>>;
  };
}

async function show(url: string, database: string) {
  // A prefix of its own, so that the example touches nothing else in your Redis.
  const args = [url, `example-${randomUUID()}:`, database];
  const [a, b] = await Promise.all([startServer(...args), startServer(...args)]);

  async function readBoth() {
    const [first, second] = await Promise.all([a('getPrice'), b('getPrice')]);
    return `${first.price} and ${second.price}, with ${first.queries + second.queries} query`;
  }

  console.log('A and B read a cold price:', await readBoth());
  await Promise.all([a('setPrice', 45), b('hearInvalidation')]);
  console.log('A changes it and invalidates its tag; B hears of that');
  console.log('A and B read it again:', await readBoth());

  const counts = await Promise.all([a('countVisits', 50), b('countVisits', 50)]);
  console.log('A and B each count 50 visits at once:', Math.max(...counts));

  await Promise.all([a('leave'), b('leave')]);
}

async function main() {
  const url = process.env.REDIS_URL;
  if (!url) {
    console.error('Set REDIS_URL to a Redis that the example may write to: redis://HOST:PORT');
    process.exit(1);
  }
  const directory = await mkdtemp(join(tmpdir(), 'runcache-example-'));
  try {
    const database = join(directory, 'price');
    await writeFile(database, '40');
    await show(url, database);
  } finally {
    await rm(directory, { recursive: true });
  }
}

void main();
