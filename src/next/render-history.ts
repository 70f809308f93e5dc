import { now } from './clock';
import type { ShardVersions } from './tag-shard';

const MAX_SIGHTINGS = 1000;
const MAX_OVERTAKEN_TAGS = 10_000;

/**
 * What this process knew, and when. It turns the time at which a render began into shard versions,
 * so that no two machines' clocks are compared.
 */
export class RenderHistory {
  readonly #sightings: { at: number; versions: ShardVersions }[] = [];
  /** By the hash of a tag: when a render last ended that the tag's invalidation had overtaken. */
  readonly #overtakenAt = new Map<number, number>();

  get isBlank(): boolean {
    return this.#sightings.length === 0;
  }

  noteVersions(versions: ShardVersions): void {
    if (String(versions) === String(this.#sightings.at(-1)?.versions)) return;
    if (this.#sightings.push({ at: now(), versions }) > MAX_SIGHTINGS) this.#sightings.shift();
  }

  /** Versions that are too old cost a miss at worst. With none, every tag counts as expired. */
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
   * Next.js lets a render join a `'use cache'` call that is under way, and tells no handler. So
   * one that began after an invalidation can still hold data from before it.
   */
  mayHaveJoinedOvertaken(hashes: readonly number[], startedAt: number): boolean {
    return hashes.some((hash) => (this.#overtakenAt.get(hash) ?? -Infinity) > startedAt);
  }
}
