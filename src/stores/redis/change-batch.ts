import { ignore } from '../../util/promises';
import type { Command, Outcome, PutCommand, TagStep } from '../backend';
import { StoreRefusal } from '../failures';
import { APPLIED, CHANGE, CHANGE_LIST, FAILED, SPLIT, WATCHED } from './change-script';
import type { Argument, Driver } from './drivers/driver';
import { listOf, type Keys } from './keys';
import type { Link } from './link';
import { decodeNow, decodeRow, type Row } from './record';

const ARGUMENTS_PER_COMMAND = 24;

interface Step {
  readonly name: string;
  readonly command: Command;
  readonly resolve: (outcome: Outcome | Promise<Outcome>) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * Commands sent in one script call. Each is encoded in ARGV as its type, its cell's index in KEYS,
 * an argument count and the arguments.
 */
export class ChangeBatch {
  readonly #steps: Step[] = [];
  /** Each cell's index in KEYS, by name. */
  readonly #places = new Map<string, number>();
  /** ARGV. The first item is the channel, which is filled in when the batch is sent. */
  readonly #args: Argument[] = [''];

  constructor(
    private readonly keys: Keys,
    readonly isRepeatable: boolean,
  ) {}

  /** The number of commands, counting one with many tags as several. */
  get size(): number {
    return Math.max(this.#steps.length, this.#args.length / ARGUMENTS_PER_COMMAND);
  }

  has(name: string): boolean {
    return this.#places.has(name);
  }

  add(name: string, command: Command): Promise<Outcome> {
    const args = this.#args;
    const start = args.push(command.type, this.#placeOf(name), 0);
    this.#addArguments(name, command);
    args[start - 1] = args.length - start;
    return new Promise((resolve, reject) => this.#steps.push({ name, command, resolve, reject }));
  }

  /** Resolves once the batch has succeeded or failed. Never rejects. */
  send(link: Link, isPrompt: boolean): Promise<void> {
    const { isRepeatable } = this;
    const keys = [...this.#places.keys()].map((name) => this.keys.cell(name));
    const args = this.#args;
    const prepare = (driver: Driver) => void (args[0] = this.keys.channel(driver.database!));
    return link
      .run<[unknown, ...Row[]]>({ run: CHANGE, keys, args, isRepeatable, isPrompt }, prepare)
      .then((reply) => {
        const now = decodeNow(reply[0]);
        this.#steps.forEach((step, index) =>
          this.#settle(link, step, reply[index + 1] as Row, now),
        );
      })
      .catch((error) => this.#steps.forEach((step) => step.reject(error)));
  }

  #settle(link: Link, { name, command, resolve, reject }: Step, row: Row, now: number): void {
    const flags = Number(row[5]);
    // A read-or-lease still succeeds as a read if the server refused to write the lease.
    if (flags & FAILED && !(this.isRepeatable && !String(row[6]).includes('WRONGTYPE')))
      return reject(new StoreRefusal(String(row[6])));
    const applied = !!(flags & APPLIED);
    const marks = applied && row.length > 6 ? row.slice(6).map(String) : undefined;
    const outcome = { applied, before: decodeRow(row, now, !!(flags & WATCHED)), marks };
    if (!(flags & SPLIT && 'watcher' in command)) return resolve(outcome);
    const args = command.type === 'watch' ? [command.watcher, command.span] : [command.watcher];
    const listed = link.run({ run: CHANGE_LIST, keys: [listOf(this.keys.cell(name))], args });
    resolve(listed.catch(ignore).then(() => outcome));
  }

  #placeOf(name: string): number {
    return this.#places.get(name) ?? this.#places.set(name, this.#places.size + 1).size;
  }

  #addArguments(name: string, command: Command): unknown {
    const args = this.#args;
    switch (command.type) {
      case 'put':
        return this.#addPut(name, command);
      case 'remove': {
        const { notice, ifVersion, tags = [] } = command;
        const terms = (ifVersion === undefined ? '' : 'V') + (command.withoutBody ? '' : 'B');
        args.push(notice, terms, ifVersion ?? '');
        return tags.length > 0 && args.push(name, ...tags.map((tag) => this.#placeOf(tag)));
      }
      case 'revoke':
        return args.push(command.notice);
      case 'lease': {
        const terms = command.unlessEntry
          ? `E${command.maxBodyBytes ?? ''}`
          : command.isRenewal
            ? 'R'
            : '';
        args.push(terms, command.token, command.span);
        return this.#addTags(name, command.token, command.tags);
      }
      case 'release':
        return args.push(command.notice, command.token);
      case 'watch':
        return args.push(command.watcher, command.span, command.mark);
      case 'unwatch':
        return args.push(command.watcher);
    }
  }

  #addPut(name: string, put: PutCommand): void {
    const { body, ifVersion, ifLease } = put;
    const isText = typeof body === 'string';
    const terms =
      (ifVersion === undefined ? '' : 'V') +
      (ifLease === undefined ? '' : 'L') +
      (put.unlessLinked ? 'U' : '') +
      (put.keepMark ? 'm' : '') +
      (put.keepLease ? 'l' : '') +
      (put.keepDeadline ? 'd' : '');
    this.#args.push(
      put.notice,
      terms,
      put.head,
      isText ? body : Buffer.from(body),
      put.freshFor,
      put.keepFor,
      `${put.createdAt} ${put.isLinked ? 'linked' : 'plain'} ${isText ? 'text' : 'bytes'} ${put.version}`,
    );
    if (ifVersion !== undefined) this.#args.push(ifVersion);
    if (ifLease !== undefined) this.#args.push(ifLease);
    if (put.unlessLinked) this.#args.push(put.andHeadHas ?? '');
    this.#addTags(name, put.version, put.tags);
  }

  #addTags(name: string, version: string, tags: TagStep | undefined): void {
    if (!tags?.names.length) return;
    this.#args.push(`${version} ${name}`, tags.span, tags.mark);
    tags.names.forEach((tag, index) =>
      this.#args.push(this.#placeOf(tag), tags.ifMarks?.[index] ?? ''),
    );
  }
}
