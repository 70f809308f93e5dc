import { a, b, useFleet } from '../stores/support';
import { entryOf, pass, serverOn } from './support';

useFleet();

let server: ReturnType<typeof serverOn>;
beforeEach(async () => {
  server = serverOn(a);
  await server.read.function('k');
});

function openStream() {
  let controller: ReadableStreamDefaultController;
  const value = new ReadableStream({ start: (given) => void (controller = given) });
  const write = (text) => controller.enqueue(new Uint8Array(Buffer.from(text)));
  return { value, controller, write };
}

it('gives each read its own stream, and the fields that were set', async () => {
  const entry = entryOf('text', ['t', 'U']);
  await server.functions.set('k', Promise.resolve(entry));
  const other = serverOn(b);
  expect(await other.functions.get('k', [])).toEqual({
    ...entry,
    value: expect.any(ReadableStream),
  });
  expect([await other.read.function('k'), await other.read.function('k')]).toEqual([
    'text',
    'text',
  ]);
});

it('makes a read wait for a pending set', async () => {
  const { value, controller, write } = openStream();
  const saved = server.functions.set('k', Promise.resolve(entryOf('', [], { value })));
  write('one ');
  const read = server.read.function('k');
  await pass(100);
  write('two');
  controller.close();
  expect(await read).toBe('one two');
  await saved;
});

it('still waits for the second of two sets when the first has ended', async () => {
  const { value, controller, write } = openStream();
  const first = server.functions.set('k', Promise.resolve(entryOf('first', [])));
  void server.functions.set('k', Promise.resolve(entryOf('', [], { value })));
  await first;
  const read = server.read.function('k');
  await pass(100);
  write('second');
  controller.close();
  expect(await read).toBe('second');
});

it('keeps the old entry when a stream fails part of the way', async () => {
  await server.render('function', 'k', 'old');
  const { value, controller, write } = openStream();
  const saved = server.functions.set('k', Promise.resolve(entryOf('', [], { value })));
  write('part');
  const read = server.read.function('k');
  await pass();
  controller.error(new Error('failed'));
  expect([await saved, await read]).toEqual([undefined, 'old']);
});

it('lets reads go on when an entry rejects', async () => {
  const saved = server.functions.set('k', Promise.reject(new Error('failed')));
  expect([await server.read.function('k'), await saved]).toEqual([undefined, undefined]);
});

it('stores no entry that is never served', async () => {
  await server.functions.set('k', Promise.resolve(entryOf('text', [], { expire: 0 })));
  expect(await a.keys('next:1:use*')).toEqual([]);
});

it('serves an entry as stale between its revalidate and its expire', async () => {
  await server.render('function', 'k', 'text');
  await pass(901_000);
  expect(await server.read.function('k')).toBe('text (stale)');
  await pass(2700_000);
  expect(await server.read.function('k')).toBeUndefined();
});

it('takes keys that are longer than the cache does', async () => {
  const keys = ['\ud800', '\ud801'].map((end) => 'k'.repeat(200_000) + end);
  for (const [at, key] of keys.entries()) await server.render('function', key, `text ${at}`);
  expect([await server.read.function(keys[0]), await server.read.function(keys[1])]).toEqual([
    'text 0',
    'text 1',
  ]);
});

it('asks for soft tags at the read', async () => {
  await server.functions.refreshTags();
  expect(await server.functions.getExpiration(['t'])).toBe(Infinity);
});
