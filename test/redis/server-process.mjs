import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Redis } from 'ioredis';

export const HOST = '127.0.0.1';

const HOW_TO_INSTALL =
  'These tests need redis-server on the PATH. Install it with `apt-get install redis-server` ' +
  '(Debian, Ubuntu) or `brew install redis` (macOS).';

/** Resolves with the first truthy answer of `check`, which may throw until then. */
export async function until(check, what = String(check), timeout = 15_000) {
  let cause;
  for (const end = Date.now() + timeout; Date.now() < end; await sleep(10)) {
    try {
      const answer = await check();
      if (answer) return answer;
    } catch (error) {
      cause = error;
    }
  }
  throw new Error(`Gave up after ${timeout} ms waiting for: ${what}`, { cause });
}

export async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** One redis-server, with a port and a directory of its own. */
export class ServerProcess {
  #directory = mkdtempSync(join(tmpdir(), 'runcache-redis-'));
  #flags;
  #child;

  static async start(config = [], flags = []) {
    if (spawnSync('redis-server', ['--version']).error) throw new Error(HOW_TO_INSTALL);
    const server = new ServerProcess(await freePort(), config, flags);
    await server.start().catch(async (error) => {
      await server.stop();
      throw error;
    });
    return server;
  }

  constructor(port, config, flags) {
    this.port = port;
    this.#flags = flags;
    const lines = [`bind ${HOST}`, `port ${port}`, ...config];
    writeFileSync(join(this.#directory, 'redis.conf'), `${lines.join('\n')}\n`);
  }

  async start() {
    const child = spawn('redis-server', ['./redis.conf', ...this.#flags], {
      cwd: this.#directory,
      stdio: 'ignore',
    });
    // Its input ends when this process does, however that happens, and it takes the server along.
    const guard = spawn(
      'sh',
      ['-c', 'read _; kill -9 "$0"; rm -rf "$1"', String(child.pid), this.#directory],
      { stdio: ['pipe', 'ignore', 'ignore'], detached: true },
    );
    for (const handle of [child, guard, guard.stdin]) handle.unref();
    child.once('exit', () => guard.kill('SIGKILL'));
    this.#child = child;
    const isOurs = async () =>
      (await this.call('info', 'server')).includes(`process_id:${child.pid}\r`);
    await until(isOurs, `redis-server on port ${this.port}`);
  }

  /** Runs one command on a connection of its own. */
  async call(...command) {
    const client = new Redis(this.port, HOST, {
      retryStrategy: null,
      enableReadyCheck: false,
      disableClientInfo: true,
      disconnectTimeout: 0,
    });
    client.on('error', () => {});
    return client.call(...command).finally(() => client.disconnect());
  }

  freeze() {
    this.#child.kill('SIGSTOP');
  }

  thaw() {
    this.#child.kill('SIGCONT');
  }

  async kill() {
    const child = this.#child;
    if (child.exitCode !== null || child.signalCode !== null) return;
    child.ref();
    child.kill('SIGKILL');
    await once(child, 'exit');
  }

  /** Comes back empty, unless `keepData` saves a snapshot first or the server has its own log. */
  async restart({ keepData = false } = {}) {
    if (keepData) await this.call('save');
    await this.kill();
    if (!keepData) rmSync(join(this.#directory, 'dump.rdb'), { force: true });
    await this.start();
  }

  async stop() {
    await this.kill();
    rmSync(this.#directory, { recursive: true, force: true });
  }
}
