import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const SAMPLER = fileURLToPath(new URL('sample.mjs', import.meta.url));
export const PEER_LIMIT_MS = 8_000;
const LIMIT_MS = 120_000;

/**
 * Takes every figure in a new process, one at a time. Contenders take turns within a round and
 * swap order between rounds, so that a drifting machine affects them alike.
 * @returns each workload's samples by contender; `Infinity` stands for a peer that ran out of time
 */
export function runRounds(suite, { entries, rounds }) {
  return suite.workloads.map((workload) => {
    const samples = Object.fromEntries(workload.contenders.map((name) => [name, []]));
    for (let round = 1; round <= Math.min(rounds, workload.rounds ?? rounds); round++) {
      for (const name of round % 2 ? workload.contenders : workload.contenders.toReversed()) {
        if (samples[name].includes(Infinity)) continue;
        showProgress(`${workload.name}, round ${round}: ${name}`);
        samples[name].push(takeSample(suite, workload, name, { entries }));
      }
    }
    showProgress('');
    return { workload, samples };
  });
}

function takeSample(suite, workload, contender, options) {
  const isOptional = contender !== suite.subject && contender !== suite.baseline;
  const job = JSON.stringify({ suite: suite.name, workload: workload.name, contender, options });
  const { status, error, output } = spawnSync(process.execPath, ['--expose-gc', SAMPLER, job], {
    stdio: ['ignore', 'ignore', 'pipe', 'pipe'],
    encoding: 'utf8',
    timeout: isOptional ? PEER_LIMIT_MS : LIMIT_MS,
    killSignal: 'SIGKILL',
  });
  if (isOptional && error?.code === 'ETIMEDOUT') return Infinity;
  if (status === 0 && output[3]) return Number(output[3]);
  throw new Error(`${contender} failed at ${workload.name}: ${error?.message ?? output[2]}`);
}

function showProgress(text) {
  if (process.stderr.isTTY) process.stderr.write(`\r\x1b[K${text}`);
}
