import type { ShardVersions } from './tag-shard';

const MAX_SIGHTINGS = 1000;
const MAX_OVERTAKEN_TAGS = 10_000;

/** The clock by which Next.js dates entries. */
export const now = (): number => performance.timeOrigin + performance.now();

/**
 * A history of the shard versions that this process has seen. It converts a render's start time
 * into shard versions, so that clocks of different machines are never compared.
 */
export class RenderHistory {
  readonly #sightings: { at: number; versions: ShardVersions }[] = [];
  /** By tag hash: when the last render ended during which that tag was invalidated. */
  readonly #overtakenAt = new Map<number, number>();

  get isBlank(): boolean {
    return this.#sightings.length === 0;
  }

  noteVersions(versions: ShardVersions): void {
    if (String(versions) === String(this.#sightings.at(-1)?.versions)) return;
    if (this.#sightings.push({ at: now(), versions }) > MAX_SIGHTINGS) this.#sightings.shift();
  }

  /**
   * The versions seen by `time`. Too-old ones cost at most a miss; with none, all tags are expired.
   */
  versionsAt(time: number): ShardVersions {
    return this.#sightings.findLast(({ at }) => at <= time)?.versions ?? [];
  }

  noteOvertaken(hash: number): void {
    const overtakenAt = this.#overtakenAt;
    overtakenAt.delete(hash);
    overtakenAt.set(hash, now());
    if (overtakenAt.size > MAX_OVERTAKEN_TAGS) overtakenAt.delete(overtakenAt.keys().next().value!);
  }

  /**
   * Next.js lets a render join a `'use cache'` call in progress without telling the handler. So a
   * render that started after an invalidation can still contain data from before it.
   */
  mayHaveJoinedOvertaken(hashes: readonly number[], startedAt: number): boolean {
    return hashes.some((hash) => (this.#overtakenAt.get(hash) ?? -Infinity) > startedAt);
  }
}
