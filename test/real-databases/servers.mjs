// Servers of the tests' own, on free ports of 127.0.0.1.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';

const HOST = '127.0.0.1';

export async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function start(command, argsFor, cleanUp) {
  const port = await freePort();
  const PATH = `${process.env.PATH}:/usr/sbin`;
  const server = spawn(command, argsFor(port), { stdio: 'ignore', env: { ...process.env, PATH } });
  await once(server, 'spawn');
  const exited = once(server, 'exit');
  for (let isUp = false; !isUp; await sleep(30)) {
    if (server.exitCode !== null) throw new Error(`${command} stopped`);
    const socket = connect(port, HOST);
    isUp = await once(socket, 'connect').catch(() => false);
    socket.destroy();
  }
  return { address: `${HOST}:${port}`, stop: () => (server.kill('SIGKILL'), exited.then(cleanUp)) };
}

export const startRedis = () =>
  start('redis-server', (port) => ['--bind', HOST, '--port', port, '--save', '']);

export const startMemcached = (...more) =>
  start('memcached', (port) => ['-l', HOST, '-p', port, '-U', '0', '-u', 'nobody', ...more]);

export async function startMariaDb() {
  const data = mkdtempSync(join(tmpdir(), 'runcache-mariadb-'));
  const common = ['--no-defaults', `--datadir=${data}`, `--user=${userInfo().username}`];
  execFileSync('mariadb-install-db', [...common, '--auth-root-authentication-method=normal']);
  writeFileSync(join(data, 'init.sql'), 'CREATE DATABASE cache CHARACTER SET utf8mb4;');
  const { address, stop } = await start(
    'mariadbd',
    (port) => [
      ...common,
      `--bind-address=${HOST}`,
      `--port=${port}`,
      `--socket=${data}/socket`,
      `--init-file=${data}/init.sql`,
      '--innodb-flush-log-at-trx-commit=0',
    ],
    () => rmSync(data, { recursive: true, force: true }),
  );
  return { uri: `mysql://root@${address}/cache`, stop };
}
