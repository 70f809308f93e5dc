// ioredis queues commands while it is offline, and resends unanswered ones when it reconnects.
// Neither may happen to a change, whatever the client's options, so each call checks for itself
// just before it is written to the socket.
import type { Socket } from 'node:net';
import type { Cluster, Command, Redis } from 'ioredis';
import { ignore } from '../../../util/promises';
import type { Argument, Attempt, Call, Script } from './driver';
import { asFailure, CutOff, Unsent } from './errors';

export type Client = Redis | Cluster;

/** Stands in for a call that must not be sent, as ioredis expects a reply to each write. */
const NOTHING = '*1\r\n$4\r\nPING\r\n';
const NOT_WRITTEN = "Stream isn't writeable";

const wires = new WeakMap<Socket, Wire>();
const commandClasses = new WeakMap<Client, typeof Command>();

/** Per-socket state: the scripts already sent, and the calls awaiting a reply. */
class Wire {
  readonly scripts = new Set<Script>();
  /** Set if the socket should keep the process alive only while a reply is outstanding. */
  idles = false;
  readonly #unanswered = new Set<(error: Error) => void>();

  constructor(readonly socket: Socket) {
    wires.set(socket, this);
    socket.once('close', () => {
      const error = new CutOff();
      this.#unanswered.forEach((fail) => fail(error));
    });
  }

  /** Tracks a call, and corks the socket so that this tick's calls go out together. */
  begin(fail: (error: Error) => void, isPrompt?: boolean): void {
    const { socket } = this;
    if (this.#unanswered.add(fail).size === 1 && this.idles) socket.ref();
    if (isPrompt || socket.writableCorked) return;
    socket.cork();
    process.nextTick(() => socket.uncork());
  }

  end(fail: (error: Error) => void): void {
    this.#unanswered.delete(fail);
    if (this.#unanswered.size === 0 && this.idles && !this.socket.destroyed) this.socket.unref();
  }
}

const wireOf = (socket: Socket) => wires.get(socket) ?? new Wire(socket);

export function letIdle(socket: Socket): void {
  wireOf(socket.unref()).idles = true;
}

/** Sends a call. It is resent only if Redis refused it, as with a cluster redirection. */
export function send<T>(
  client: Client,
  call: Call,
  deadline: number,
  attempt: Attempt,
): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const { run, keys, args } = call;
    const Command = commandClassOf(client);
    // Give ioredis only the routing key. We encode the command ourselves, at a third of the cost.
    const route = keys.slice(0, 1);
    const command =
      typeof run === 'string'
        ? new Command(run, route)
        : new Command('evalsha', [run.sha, route.length, ...route]);
    let wire: Wire | undefined;
    let hasFailed = false;

    const fail = (error: Error) => {
      hasFailed = true;
      wire?.end(fail);
      reject(error);
    };

    command.toWritable = (socket: Socket) => {
      if (wire?.socket.destroyed) fail(new CutOff());
      else if (performance.now() > deadline) fail(new Unsent('Redis could not be reached in time'));
      if (hasFailed) return NOTHING;
      wire?.end(fail);
      call.connection = wire = wireOf(socket);
      wire.begin(fail, call.isPrompt);
      if (typeof run === 'string') return encode([run], keys, args);
      // Send the source on first use instead of after NOSCRIPT: that keeps calls in order and saves
      // a round trip.
      const isKnown = attempt === 'first' && wire.scripts.has(run);
      if (!isKnown) wire.scripts.add(run);
      const start = isKnown ? ['EVALSHA', run.sha, keys.length] : ['EVAL', run.source, keys.length];
      return encode(start, keys, args);
    };

    command.promise.then(
      (reply: T) => {
        wire?.end(fail);
        resolve(reply);
      },
      (error: Error) => {
        if (!wire && error.message.startsWith(NOT_WRITTEN)) fail(new Unsent(error.message));
        else if (wire?.socket.destroyed) fail(new CutOff());
        else if (hasFailed || attempt === 'retry' || !error.message.startsWith('NOSCRIPT'))
          fail(asFailure(error));
        else {
          wire?.end(fail);
          resolve(send(client, call, deadline, 'retry'));
        }
      },
    );
    // With tracing on, ioredis returns a second promise, whose rejection must be handled too.
    const traced = client.sendCommand(command) as Promise<unknown>;
    if (traced !== command.promise) traced.catch(ignore);
  });
}

/** Encodes a command in RESP, the Redis protocol. */
function encode(...lists: Argument[][]): string | Buffer {
  const chunks: Buffer[] = [];
  let text = `*${lists.reduce((sum, list) => sum + list.length, 0)}\r\n`;
  for (const list of lists) {
    for (const arg of list) {
      if (typeof arg === 'object') {
        chunks.push(Buffer.from(`${text}$${arg.length}\r\n`), arg);
        text = '\r\n';
      } else {
        const word = String(arg);
        text += `$${typeof arg === 'number' ? word.length : Buffer.byteLength(word)}\r\n${word}\r\n`;
      }
    }
  }
  return chunks.length > 0 ? Buffer.concat([...chunks, Buffer.from(text)]) : text;
}

/**
 * Gets the `Command` class of the client's own copy of ioredis, by building a PING that is never
 * sent.
 */
function commandClassOf(client: Client): typeof Command {
  let found = commandClasses.get(client);
  if (!found) {
    const sendCommand = (command: Command) => (found = command.constructor as typeof Command);
    void (client.ping as () => unknown).call({ options: {}, sendCommand });
    commandClasses.set(client, found!);
  }
  return found!;
}
