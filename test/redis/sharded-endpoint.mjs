import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { HOST } from './server-process.mjs';

// A reply ends where this command's answer begins, so replies need no parsing.
const ASK_FOR_END = 'ECHO end-of-reply\r\n';
const END = '$12\r\nend-of-reply\r\n';

/**
 * One port in front of a cluster, as hosted services offer. Commands go to their key's shard.
 * Those without a key, and subscriptions, go to the port that `home` gives.
 */
export async function startShardedEndpoint(home) {
  const clients = new Set();
  const server = createServer({ noDelay: true }, (client) => {
    clients.add(client);
    client.on('error', () => {}).on('close', () => clients.delete(client));
    serve(client, home()).catch(() => client.destroy());
  }).listen(0, HOST);
  await once(server, 'listening');
  return {
    port: server.address().port,
    async stop() {
      for (const client of clients) client.destroy();
      await new Promise((resolve) => server.close(resolve));
    },
  };
}

async function serve(client, homePort) {
  const shards = new Map();
  client.on('close', () => shards.forEach((shard) => shard.destroy()));
  function shardAt(port) {
    if (client.destroyed) throw new Error('The client has left');
    if (!shards.has(port)) {
      const shard = connect({ port, host: HOST, noDelay: true }).setEncoding('latin1');
      shard.on('error', () => {}).on('close', () => client.destroy());
      shards.set(port, shard);
    }
    return shards.get(port);
  }

  let isSubscriber = false;
  for await (const command of commandsOf(client)) {
    if (!isSubscriber && /^\S+\s+\S+\s+subscribe\s/i.test(command)) {
      isSubscriber = true;
      shardAt(homePort).on('data', (data) => client.write(data, 'latin1'));
    }
    if (isSubscriber) {
      shardAt(homePort).write(command, 'latin1');
      continue;
    }
    let reply = await ask(shardAt(homePort), command);
    const [, owner] = /^-MOVED \d+ \S+:(\d+)/.exec(reply) ?? [];
    if (owner) reply = await ask(shardAt(Number(owner)), command);
    client.write(reply, 'latin1');
  }
}

function ask(shard, command) {
  return new Promise((resolve) => {
    let reply = '';
    shard.on('data', function collect(data) {
      reply += data;
      if (!reply.endsWith(END)) return;
      shard.off('data', collect);
      resolve(reply.slice(0, -END.length));
    });
    shard.write(command + ASK_FOR_END, 'latin1');
  });
}

async function* commandsOf(client) {
  let text = '';
  for await (const data of client.setEncoding('latin1')) {
    text += data;
    for (let length; (length = commandLength(text)); text = text.slice(length))
      yield text.slice(0, length);
  }
}

/** The length of the first command, or 0 if some of it has yet to arrive. */
function commandLength(text) {
  let at = 0;
  function readCount() {
    const end = text.indexOf('\r\n', at);
    const count = end < 0 ? NaN : Number(text.slice(at + 1, end));
    at = end < 0 ? Infinity : end + 2;
    return count;
  }
  for (let words = readCount(); words > 0; words--) {
    const size = readCount();
    if (Number.isNaN(size)) return 0;
    at += size + 2;
  }
  return at <= text.length ? at : 0;
}
