import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { startProxy } from '../servers.mjs';

const WORKER = fileURLToPath(new URL('worker.mjs', import.meta.url));
/** A built checkout of another release, which every other worker then runs. */
const OTHER_RELEASE = process.env.FAULT_OTHER_RELEASE;
const PATIENCE = 30_000;

/** Worker processes, each behind a proxy of its own. */
export class Fleet {
  workers = [];
  #started = [];
  #port;
  #options;

  constructor(port, options) {
    this.#port = port;
    this.#options = options;
  }

  async add() {
    const proxy = await startProxy(this.#port);
    const id = this.#started.length;
    const seed = this.#options.seed * 1000 + id * 100;
    // Another release would refuse the unfenced store, which is built on this one.
    const release = id % 2 && this.#options.isFenced ? OTHER_RELEASE : undefined;
    const options = { ...this.#options, id, seed, release, url: proxy.url };
    const child = fork(WORKER, [JSON.stringify(options)]);
    const exited = once(child, 'exit');
    const answer = (what) =>
      Promise.race([
        once(child, 'message', { signal: AbortSignal.timeout(PATIENCE) }),
        exited.then(() => Promise.reject(new Error('it exited'))),
      ]).catch((cause) => {
        throw new Error(`Worker ${id} did not ${what}`, { cause });
      });
    const worker = {
      proxy,
      ask: (...order) => (child.send(order), answer(order[0])),
      signal: (name) => child.kill(name),
      kill: () => (child.kill('SIGKILL'), exited),
    };
    this.#started.push(worker);
    await answer('start');
    this.workers.push(worker);
  }

  async replace(worker) {
    this.workers = this.workers.filter((other) => other !== worker);
    await worker.kill();
    await this.add();
  }

  askAll(...order) {
    return Promise.all(this.workers.map((worker) => worker.ask(...order)));
  }

  async stop() {
    for (const { kill, proxy } of this.#started) await kill().then(proxy.stop);
  }
}
