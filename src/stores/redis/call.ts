// ioredis queues commands while it is offline, and sends unanswered ones again when it is back. A
// change must do neither, whatever the client's options, so each call guards its own way to the socket.
import type { Socket } from 'node:net';
import { ignore } from '../../awaitable';
import { StoreRefusal } from '../store-refusal';
import { commandClassOf, type Client } from './clients';
import type { Argument } from './commands';
import { withoutArguments } from './errors';
import type { Script } from './script';

export interface Call {
  script: Script;
  keys: string[];
  args: Argument[];
  /** The socket that it was last written to. */
  socket?: Socket;
}

/** ioredis expects a reply to whatever it writes, so this goes in place of a call that must not. */
const NOTHING = '*1\r\n$4\r\nPING\r\n';
const FULL = /\bOOM command not allowed/;
const CUT_OFF = 'the connection to Redis closed before it answered';

const wires = new WeakMap<Socket, Wire>();

/** What is known of one socket. */
class Wire {
  readonly scripts = new Set<Script>();
  /** Set if the socket is to keep the process alive only while an answer is due. */
  idles = false;
  readonly #socket: Socket;
  readonly #unanswered = new Set<(error: Error) => void>();

  constructor(socket: Socket) {
    this.#socket = socket;
    wires.set(socket, this);
    socket.once('close', () => this.#unanswered.forEach((fail) => fail(new Error(CUT_OFF))));
  }

  /** Holds back what is written in this tick, so that it all leaves together. */
  begin(fail: (error: Error) => void): void {
    const socket = this.#socket;
    if (this.#unanswered.add(fail).size === 1 && this.idles) socket.ref();
    if (socket.writableCorked) return;
    socket.cork();
    process.nextTick(() => socket.uncork());
  }

  end(fail: (error: Error) => void): void {
    this.#unanswered.delete(fail);
    if (this.#unanswered.size === 0 && this.idles && !this.#socket.destroyed) this.#socket.unref();
  }
}

const wireOf = (socket: Socket) => wires.get(socket) ?? new Wire(socket);

export function letIdle(socket: Socket): void {
  wireOf(socket.unref()).idles = true;
}

/**
 * Runs a script at most once, and not at all unless it is written by `deadline`. It goes out again
 * only after a refusal, such as a cluster's redirection. Text in the reply comes as buffers.
 */
export function send<T>(client: Client, call: Call, deadline: number, isLost?: true): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const { script, keys, args } = call;
    const Command = commandClassOf(client);
    const command = new Command('evalsha', [script.sha, keys.length, ...keys, ...args]);
    let wire: Wire | undefined;
    let hasFailed = false;

    const fail = (error: Error) => {
      hasFailed = true;
      wire?.end(fail);
      reject(error);
    };

    command.toWritable = (socket: Socket) => {
      if (wire && call.socket!.destroyed) fail(new Error(CUT_OFF));
      else if (performance.now() > deadline) fail(new Error('Redis could not be reached in time'));
      if (hasFailed) return NOTHING;
      wire?.end(fail);
      wire = wireOf((call.socket = socket));
      wire.begin(fail);
      // Sending the source at first, not after a refusal, keeps calls in order and saves a trip.
      const isKnown = !isLost && wire.scripts.has(script);
      if (!isKnown) wire.scripts.add(script);
      command.name = isKnown ? 'evalsha' : 'eval';
      command.args[0] = isKnown ? script.sha : script.source;
      return Command.prototype.toWritable.call(command, socket);
    };

    command.promise.then(
      (reply: T) => {
        wire?.end(fail);
        resolve(reply);
      },
      (error: Error) => {
        if (hasFailed || isLost || !error.message.startsWith('NOSCRIPT')) {
          const cause = withoutArguments(error);
          return fail(
            FULL.test(cause.message) ? new StoreRefusal(cause.message, { cause }) : cause,
          );
        }
        wire?.end(fail);
        resolve(send(client, call, deadline, true));
      },
    );
    // With tracing on, this is a second promise for the same outcome.
    const traced = client.sendCommand(command) as Promise<unknown>;
    if (traced !== command.promise) traced.catch(ignore);
  });
}
