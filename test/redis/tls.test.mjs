import assert from 'node:assert/strict';
import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { connect as connectTcp } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, describe, test } from 'node:test';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import { install, RELEASES, storeWith } from './drivers.mjs';
import { HOST } from './server-process.mjs';
import { startCluster, startSingle, until } from './servers.mjs';
import { backendOn, deployed, newPrefix, put } from './support.mjs';

const NAME = 'localhost';
const PATIENT = { connectTimeout: 20_000 };

const directory = mkdtempSync(join(tmpdir(), 'runcache-tls-'));
after(() => rmSync(directory, { recursive: true }));
const [keyFile, certificateFile] = ['key.pem', 'cert.pem'].map((name) => join(directory, name));
execFileSync(
  'openssl',
  [
    ...['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-days', '1', '-subj', `/CN=${NAME}`],
    ...['-addext', `subjectAltName=DNS:${NAME},IP:${HOST}`],
    ...['-keyout', keyFile, '-out', certificateFile],
  ],
  { stdio: 'pipe' },
);
const [key, cert] = [keyFile, certificateFile].map((file) => readFileSync(file));

/** Ends TLS in front of a port, and notes the server name that each connection gave, or `false`. */
async function gatewayTo(t, port) {
  const links = [];
  const server = createServer({ key, cert }, (near) => {
    const far = connectTcp(port, HOST);
    const link = { name: near.servername, isSubscriber: false };
    links.push(link);
    near.on('data', (data) => (link.isSubscriber ||= /\r\nsubscribe\r\n/i.test(data)));
    near.pipe(far).pipe(near);
    for (const socket of [near, far])
      socket.on('error', () => {}).on('close', () => (near.destroy(), far.destroy()));
  }).listen(0, HOST);
  await once(server, 'listening');
  t.after(() => void server.close());
  const namesOf = (which) => links.filter(which).map(({ name }) => name);
  return { port: server.address().port, namesOf };
}

const subscribers = (link) => link.isSubscriber;
const all = () => true;

describe('TLS', { concurrency: 4 }, () => {
  const redis = deployed(startSingle);
  const cluster = deployed(startCluster);

  for (const release of RELEASES) {
    const { name, folder, Redis, isIoredis } = release;

    test(`a url on ${name} names its host, unless that is an IP address`, async (t) => {
      const [byName, byNumber] = [await gatewayTo(t, redis.port), await gatewayTo(t, redis.port)];
      const urls = [`REDISS://${NAME}:${byName.port}`, `rediss://${HOST}:${byNumber.port}`];
      // Only a new process can be told to trust the certificate.
      const code = `
        const { createCache } = require('runcache-ts');
        const { RedisStore } = require('runcache-ts/redis');
        Promise.all(${JSON.stringify(urls)}.map(async (url) => {
          const cache = createCache({ storeTimeout: 20000 });
          await cache.configure({ store: new RedisStore({ url, connectTimeout: 20000 }) });
          return cache.set({ key: 'a', value: 1 });
        })).then((results) => console.log(results.join()));`;
      const output = await promisify(execFile)(process.execPath, ['--eval', code], {
        cwd: install(folder),
        env: { ...process.env, NODE_EXTRA_CA_CERTS: certificateFile },
        timeout: 30_000,
      });
      assert.deepEqual(output, { stdout: 'true,true\n', stderr: '' });
      assert.deepEqual(byName.namesOf(all), [NAME, NAME]);
      assert.deepEqual(byNumber.namesOf(all), [false, false]);
    });

    test(`a url on ${name} refuses a certificate that it does not trust`, async (t) => {
      const { port } = await gatewayTo(t, redis.port);
      const { told } = backendOn(t, { url: `rediss://${NAME}:${port}` }, storeWith(release));
      await until(() => told.errors.length > 0);
      assert.match(told.errors[0].message, /self.signed certificate/);
    });

    test(`a subscriber keeps the server name of a client of ${name}`, async (t) => {
      const { port, namesOf } = await gatewayTo(t, redis.port);
      const tls = { ca: cert, servername: 'tenant.test', checkServerIdentity: () => undefined };
      const place = { host: NAME, port };
      const client = redis.connect(
        Redis,
        isIoredis ? { ...place, tls } : { socket: { ...place, ...tls, tls: true } },
      );
      t.after(() => client.disconnect());
      await backendOn(t, { client, prefix: newPrefix(), ...PATIENT }).catchUp();
      assert.deepEqual(namesOf(all), ['tenant.test', 'tenant.test']);
    });

    test(`subscribers name the nodes of a cluster on ${name}`, async (t) => {
      const gateways = await Promise.all(cluster.ports.map((port) => gatewayTo(t, port)));
      const nodes = gateways.map(({ port }) => ({ host: NAME, port }));
      const map = Object.fromEntries(
        cluster.ports.map((port, at) => [`${HOST}:${port}`, nodes[at]]),
      );
      const client = isIoredis
        ? new Redis.Cluster(nodes, {
            natMap: map,
            dnsLookup: (host, done) => done(null, host),
            slotsRefreshTimeout: 20_000,
            redisOptions: { tls: { ca: cert } },
          })
        : await Redis.createCluster({
            rootNodes: nodes.map((socket) => ({ socket })),
            nodeAddressMap: map,
            defaults: { socket: { tls: true, ca: cert } },
          }).connect();
      const backend = backendOn(t, { client, prefix: newPrefix(), ...PATIENT });
      t.after(() => (isIoredis ? client.disconnect() : client.destroy()));
      await backend.catchUp();
      assert.equal((await backend.apply('a', put())).applied, true);
      for (const { namesOf } of gateways) assert.deepEqual(namesOf(subscribers), [NAME]);
    });
  }
});
