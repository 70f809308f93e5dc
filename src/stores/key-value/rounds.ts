import type { Outcome } from '../backend';
import { Edit, type Job } from './edit';
import type { Audience, Engine, Notice } from './engine';

interface Waiting extends Job {
  resolve(outcome: Outcome | undefined): void;
  reject(error: unknown): void;
}

/** Commits one batch of commands at a time. That makes each atomic within the process. */
export class Rounds {
  readonly #engine: Engine;
  readonly #audience: Audience;
  readonly #waiting: Waiting[] = [];
  #running: Promise<void> | undefined;

  constructor(engine: Engine, audience: Audience) {
    this.#engine = engine;
    this.#audience = audience;
  }

  add(name: string, command: Job['command']): Promise<Outcome | undefined> {
    return new Promise((resolve, reject) => {
      this.#waiting.push({ name, command, resolve, reject });
      this.#running ??= Promise.resolve().then(() => this.#drain());
    });
  }

  async finished(): Promise<void> {
    await this.#running;
  }

  async #drain(): Promise<void> {
    while (this.#waiting.length > 0) await this.#commit(this.#waiting.splice(0));
    this.#running = undefined;
  }

  async #commit(jobs: Waiting[]): Promise<void> {
    const edits = new Map<string, Edit>();
    for (const job of jobs) {
      if (!edits.has(job.name)) edits.set(job.name, new Edit(job.name));
      edits.get(job.name)!.jobs.push(job);
    }
    const failureOf = ({ name }: Job) => edits.get(name)!.failure;
    const notices = () => jobs.filter((job) => !failureOf(job)).flatMap(noticesOf);
    try {
      await this.#engine.commit([...edits.values()], notices);
    } catch (error) {
      for (const edit of edits.values()) edit.failure ??= { error };
    }

    for (const notice of notices()) this.#audience.notice(...notice);
    // A save that failed may have been applied all the same.
    if (jobs.some((job) => failureOf(job) && noticesOf(job).length > 0)) this.#audience.missed();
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
