import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { freePort } from './servers.mjs';

const VERSIONS = '/usr/lib/postgresql';

/** Starts a PostgreSQL of its own. `POSTGRES_BIN` names the programs' folder if it is not Debian's. */
export async function startPostgres() {
  const bin = process.env.POSTGRES_BIN ?? join(VERSIONS, readdirSync(VERSIONS).at(-1), 'bin');
  const data = mkdtempSync(join(tmpdir(), 'runcache-postgres-'));
  // PostgreSQL refuses to run as root.
  const id = (flag) => Number(execFileSync('id', [flag, 'postgres']));
  const user = process.getuid() === 0 ? { uid: id('-u'), gid: id('-g') } : {};
  if (user.uid) chownSync(data, user.uid, user.gid);
  const options = { ...user, cwd: data, env: { ...process.env, LC_ALL: 'C' } };
  const init = ['-D', data, '-U', 'test', '-A', 'trust', '-E', 'UTF8', '--no-sync'];
  execFileSync(join(bin, 'initdb'), init, options);

  const port = await freePort();
  const args = ['-D', data, '-h', '127.0.0.1', '-p', port, '-k', '', '-F'];
  const server = spawn(join(bin, 'postgres'), args, options);
  const exited = once(server, 'exit');
  await new Promise((resolve, reject) => {
    let log = '';
    server.stderr.on('data', (text) => (log += text).includes('ready to accept') && resolve());
    exited.then(() => reject(new Error(`PostgreSQL stopped: ${log}`)), reject);
  });
  return {
    uri: `postgresql://test@127.0.0.1:${port}/postgres`,
    async stop() {
      server.kill('SIGTERM');
      await exited;
      rmSync(data, { recursive: true, force: true });
    },
  };
}
