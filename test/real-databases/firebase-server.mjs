import { once } from 'node:events';
import { createRequire } from 'node:module';
import { deleteApp, initializeApp } from 'firebase/app';
import { getDatabase } from 'firebase/database';
import FirebaseServer from 'firebase-server';

// The server keeps its data in an offline client, whose placeholder address must stay local.
const inner = createRequire(createRequire(import.meta.url).resolve('firebase-server'))('firebase');
const { initializeApp: initializeInner } = inner;
inner.initializeApp = (_, name) => initializeInner({ databaseURL: 'ws://127.0.0.1:1' }, name);

/**
 * Adds `unlisten`, without which each read would be answered again at every later write, and
 * queries by key, without which each would download its whole path.
 */
class Server extends FirebaseServer {
  /** How many characters it has sent. */
  sent = 0;

  handleConnection(socket) {
    const listeners = new Map();
    let request;
    socket.on('message', (data) => {
      request = /^\{"t":"d","d":\{"r":\d+,"a":"[qn]"/.test(data) ? JSON.parse(data).d : undefined;
      if (request?.a === 'n') listeners.get(idOf(request))?.();
    });
    const send = socket.send.bind(socket);
    socket.send = (text) => ((this.sent += text.length), send(text));
    const idOf = ({ b }) => `${b.p} ${b.t}`;
    const answerQuery = async ({ r, b: { p, q, t } }, ref) => {
      const all = Object.entries((await this.getValue(ref)) ?? {});
      const inRange = all.filter(([key]) => key >= q.sp && key <= q.ep);
      const d = Object.fromEntries(inRange.sort(([a], [b]) => (a < b ? -1 : 1)).slice(0, q.l));
      socket.send(JSON.stringify({ t: 'd', d: { a: 'd', b: { p, d, t } } }));
      socket.send(JSON.stringify({ t: 'd', d: { r, b: { s: 'ok', d: {} } } }));
    };
    const child = (path) => {
      const ref = this.baseRef.child(path);
      if (request?.a !== 'q') return ref;
      if (request.b.q) return { on: () => answerQuery(request, ref) };
      const on = (event, listener) => {
        listeners.set(idOf(request), () => ref.off(event, listener));
        ref.on(event, listener);
      };
      return { on };
    };
    // Checking rules copies the whole database at each write.
    const verdict = () => ({ allowed: !this.isLocked, newDatabase: targaryen });
    const targaryen = { as: () => ({ read: verdict, write: verdict, update: verdict }) };
    const view = Object.assign(Object.create(this), { baseRef: { child }, targaryen });
    super.handleConnection.call(view, socket);
  }
}

let apps = 0;

/** `connect` makes a client with a socket of its own, as another process would have. */
export async function startFirebase() {
  const server = new Server({ port: 0, host: '127.0.0.1' }, '127.0.0.1');
  await once(server.wss, 'listening');
  server.name = `127.0.0.1:${server.getPort()}`;
  const databaseURL = `ws://${server.name}?ns=test`;
  const clients = [];
  return {
    server,
    databaseURL,
    connect() {
      clients.push(initializeApp({ databaseURL }, `app${apps++}`));
      return getDatabase(clients.at(-1));
    },
    async stop() {
      await Promise.all(clients.map(deleteApp));
      await server.close();
      await server.app.delete();
    },
  };
}
