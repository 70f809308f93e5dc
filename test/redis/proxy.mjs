import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { HOST } from './server-process.mjs';

/** The round trips that a call waits for, one after another: its time, in delays of the proxies. */
export async function roundTrips(proxies, call, delay = 250) {
  for (const proxy of proxies) proxy.delay = delay;
  const started = performance.now();
  await call();
  // Timers may fire a millisecond early.
  return Math.floor((performance.now() - started) / delay + 0.05);
}

/**
 * A TCP proxy to a port on 127.0.0.1. `cut`, `silence` and `dropReplies` act on the connections
 * that pass `which`, such as `({ isSubscriber }) => isSubscriber`, or on all. The last two also
 * act on later connections, until `heal`.
 */
export async function startProxy(target) {
  const links = new Set();
  const none = () => false;
  const all = () => true;
  let isSilent = none;
  let losesReplies = none;

  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: proxy.target, host: HOST, noDelay: true });
    const cut = () => [near, far].forEach((socket) => socket.destroy());
    const link = { isSubscriber: false, cut, sent: [] };
    const cutOff = new Set();
    links.add(link);
    const forward = (to, data, isLost) => {
      // A stream with a hole in it must never carry anything again.
      if (isLost) cutOff.add(to);
      if (cutOff.has(to)) return;
      if (proxy.delay > 0 && to === far) setTimeout(() => to.write(data), proxy.delay);
      else to.write(data);
    };
    near.on('data', (data) => {
      link.isSubscriber ||= /\r\nsubscribe\r\n/i.test(data.toString('latin1'));
      if (proxy.isRecording) link.sent.push(data.toString());
      forward(far, data, isSilent(link));
    });
    far.on('data', (data) => forward(near, data, isSilent(link) || losesReplies(link)));
    near.on('close', () => (links.delete(link), cut()));
    far.on('close', () => cutOff.size > 0 || cut());
    for (const socket of [near, far]) socket.on('error', () => {});
  }).listen(0, HOST);
  await once(server, 'listening');

  const { port } = server.address();
  const proxy = {
    port,
    url: `redis://${HOST}:${port}`,
    links,
    /** The port that new connections lead to. */
    target,
    /** While set, each link's `sent` collects the chunks that its client writes. */
    isRecording: false,
    /** The milliseconds that each round trip takes longer. Lower it only while nothing is in flight. */
    delay: 0,
    cut: (which = all) => [...links].filter(which).forEach((link) => link.cut()),
    /** Loses all traffic and tells neither end. */
    silence: (which = all) => void (isSilent = which),
    /** Lets the next commands reach the server, and loses the answers. */
    dropReplies: (which = all) => void (losesReplies = which),
    /** Connections that lost traffic stay silent, as after a firewall forgets them; `cut` ends them. */
    heal: () => void (isSilent = losesReplies = none),
    async stop() {
      proxy.cut();
      await new Promise((resolve) => server.close(resolve));
    },
  };
  return proxy;
}
