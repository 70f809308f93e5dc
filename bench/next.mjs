// Requests a second for a cached page: our handlers on Redis beside Next's own, from one build.
// The servers take short turns, so that a change in the machine's speed falls on both.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, rmSync } from 'node:fs';
import { Agent, get } from 'node:http';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { build, start, startPriceApi } from '../test/hosts/next/app.mjs';
import { startSingle, until } from '../test/redis/servers.mjs';
import { describeMachine } from './harness/report.mjs';

const PAGE = '/products/lamp';
const CONNECTIONS = 16;
const TURN = 1000;

const { values } = parseArgs({ options: { rounds: { type: 'string', default: '20' } } });
const rounds = Number(values.rounds);
const path = (name) => fileURLToPath(new URL(name, import.meta.url));
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];

function installPackage() {
  const hosts = path('../test/hosts');
  if (!existsSync(`${hosts}/node_modules/next`))
    execFileSync('npm', ['ci', '--no-bin-links', '--ignore-scripts'], { cwd: hosts });
  const target = `${hosts}/node_modules/runcache-ts`;
  rmSync(target, { recursive: true, force: true });
  for (const name of ['dist', 'package.json'])
    cpSync(path(`../${name}`), `${target}/${name}`, { recursive: true });
}

function isHit({ url }, agent) {
  return new Promise((resolve, reject) => {
    get(url + PAGE, { agent }, (response) =>
      response.resume().on('end', () => resolve(response.headers['x-nextjs-cache'] === 'HIT')),
    ).on('error', reject);
  });
}

async function requestsPerSecond(server, duration) {
  const agent = new Agent({ keepAlive: true });
  const startedAt = performance.now();
  let count = 0;
  async function keepAsking() {
    for (; performance.now() - startedAt < duration; count++)
      if (!(await isHit(server, agent))) throw new Error('A request was no hit');
  }
  await Promise.all(Array.from({ length: CONNECTIONS }, keepAsking));
  agent.destroy();
  return count / ((performance.now() - startedAt) / 1000);
}

installPackage();
const [redis, api] = await Promise.all([startSingle(), startPriceApi()]);
const servers = [];
try {
  const env = { PRICE_API: api.url };
  await build({ ...env, SKIP_TYPES: '1' });
  servers.push(await start({ ...env, DEFAULT_HANDLERS: '1' }));
  await until(() => isHit(servers[0]));
  const handlersKeys = () => redis.masters()[0].call('keys', '*next:1:page:*');
  servers.push(await start({ ...env, REDIS_URL: redis.url }));
  await until(() => isHit(servers[1]));
  await until(async () => (await handlersKeys()).length > 0);
  const keysInDefault = await (await fetch(`${servers[0].url}/probe/keys`)).json();
  if (keysInDefault.length > 0) throw new Error("The first server does not use Next's own handler");

  for (const server of servers) await requestsPerSecond(server, (rounds * TURN) / 2);
  const rates = [[], []];
  for (let round = 0; round < rounds; round++)
    for (const at of round % 2 ? [1, 0] : [0, 1])
      rates[at].push(await requestsPerSecond(servers[at], TURN));

  const ratios = rates[1].map((rate, round) => rate / rates[0][round]);
  const [least, middle, most] = [Math.min(...ratios), median(ratios), Math.max(...ratios)];
  console.log(`Next's own handler: ${median(rates[0]).toFixed(0)} requests a second`);
  console.log(`runcache-ts/next:   ${median(rates[1]).toFixed(0)} requests a second`);
  console.log(
    `Ratio: ${middle.toFixed(2)}, the median of ${rounds} rounds (${least.toFixed(2)} to ${most.toFixed(2)})`,
  );
  console.log(describeMachine());
} finally {
  await Promise.all([...servers.map((server) => server.stop()), redis.stop(), api.stop()]);
}
