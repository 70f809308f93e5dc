import type { Outcome } from '../backend';
import { Edit, type Job } from './edit';
import type { Audience, Engine, Notice } from './engine';

interface Waiting extends Job {
  resolve(outcome: Outcome | undefined): void;
  reject(error: unknown): void;
}

/**
 * Commits commands in batches (rounds). A cell is in only one round at a time, which makes each
 * command atomic within the process.
 */
export class Rounds {
  #waiting: Waiting[] = [];
  /** The cells of the rounds under way. */
  readonly #busy = new Set<string>();
  readonly #running = new Set<Promise<void>>();
  #starting: Promise<void> | undefined;

  constructor(
    private readonly engine: Engine,
    private readonly audience: Audience,
  ) {}

  add(name: string, command: Job['command']): Promise<Outcome | undefined> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ name, command, resolve, reject });
      this.#startSoon();
    });
  }

  async finished(): Promise<void> {
    while (this.#starting ?? this.#running.size > 0)
      await Promise.all([this.#starting, ...this.#running]);
  }

  #startSoon(): void {
    this.#starting ??= Promise.resolve().then(() => {
      this.#starting = undefined;
      if (!this.engine.isSerial || this.#running.size === 0) this.#start();
    });
  }

  #start(): void {
    const jobs = this.#waiting.filter(({ name }) => !this.#busy.has(name));
    if (jobs.length === 0) return;
    this.#waiting = this.#waiting.filter(({ name }) => this.#busy.has(name));
    for (const { name } of jobs) this.#busy.add(name);
    const round = this.#commit(jobs).finally(() => {
      for (const { name } of jobs) this.#busy.delete(name);
      this.#running.delete(round);
      this.#startSoon();
    });
    this.#running.add(round);
  }

  async #commit(jobs: Waiting[]): Promise<void> {
    const edits = new Map<string, Edit>();
    for (const job of jobs) {
      const edit = edits.get(job.name) ?? new Edit(job.name);
      edits.set(job.name, edit);
      edit.jobs.push(job);
    }
    const failureOf = ({ name }: Job) => edits.get(name)!.failure;
    const notices = () => jobs.filter((job) => !failureOf(job)).flatMap(noticesOf);
    try {
      await this.engine.commit([...edits.values()], notices);
    } catch (error) {
      for (const edit of edits.values()) edit.failure ??= { error };
    }

    for (const notice of notices()) this.audience.notice(...notice);
    // A save that failed may have been applied all the same.
    if (jobs.some((job) => failureOf(job) && noticesOf(job).length > 0)) this.audience.missed();
    for (const job of jobs) {
      const failure = failureOf(job);
      if (failure) job.reject(failure.error);
      else job.resolve(job.outcome);
    }
  }
}

function noticesOf({ command, outcome }: Job): Notice[] {
  if (!outcome?.applied || !('notice' in command)) return [];
  return [[command.notice, outcome.before.head !== undefined]];
}
