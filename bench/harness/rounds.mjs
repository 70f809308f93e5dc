import { spawn, spawnSync } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';

const SAMPLER = fileURLToPath(new URL('sample.mjs', import.meta.url));
export const PEER_LIMIT_MS = 8_000;
const LIMIT_MS = 300_000;

/** Cores can differ in speed, so where Linux allows it all contenders share one. */
const PIN = spawnSync('taskset', ['-c', '0', 'true']).status === 0 ? ['taskset', '-c', '0'] : [];

/**
 * Takes every figure in a new process. Within a round the contenders' processes take turns, only
 * one running at a time, and between rounds they swap order.
 * @returns each workload's samples by contender; `Infinity` stands for a peer that ran out of time
 */
export async function runRounds(suite, { entries, rounds }) {
  const results = [];
  for (const workload of suite.workloads) {
    const samples = Object.fromEntries(workload.contenders.map((name) => [name, []]));
    for (let round = 1; round <= Math.min(rounds, workload.rounds ?? rounds); round++) {
      showProgress(`${workload.name}, round ${round}`);
      const names = workload.contenders.filter((name) => !samples[name].includes(Infinity));
      const running = new Map(
        (round % 2 ? names : names.toReversed()).map((name) => [
          name,
          turnsOf(suite, workload, name, { entries }),
        ]),
      );
      while (running.size > 0) {
        for (const [name, turns] of running) {
          const { done, value } = await turns.next();
          if (done && running.delete(name)) samples[name].push(value);
        }
      }
    }
    showProgress('');
    results.push({ workload, samples });
  }
  return results;
}

/** Runs a contender's process for one turn at each step, and returns its figure. */
async function* turnsOf(suite, workload, contender, options) {
  const isOptional = contender !== suite.subject && contender !== workload.baseline;
  const isOtherBuild = contender === suite.other?.name;
  const job = JSON.stringify({
    suite: suite.name,
    workload: workload.name,
    contender: isOtherBuild ? suite.subject : contender,
    options,
  });
  const env = { ...process.env, BENCH_CHECKOUT: isOtherBuild ? suite.other.checkout : undefined };
  const [command, ...args] = [
    ...(suite.needsAllCores ? [] : PIN),
    process.execPath,
    '--expose-gc',
    SAMPLER,
    job,
  ];
  const child = spawn(command, args, { env, stdio: ['pipe', 'ignore', 'inherit', 'pipe'] });
  const startLimit = () =>
    setTimeout(() => child.kill('SIGKILL'), isOptional ? PEER_LIMIT_MS : LIMIT_MS);

  let limit = startLimit();
  for await (const line of createInterface({ input: child.stdio[3] })) {
    clearTimeout(limit);
    const { figure } = JSON.parse(line);
    if (figure !== undefined) return figure;
    yield;
    limit = startLimit();
    child.stdin.write('\n');
  }
  clearTimeout(limit);
  if (isOptional && child.killed) return Infinity;
  throw new Error(`${contender} failed at ${workload.name}`);
}

function showProgress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}
