import assert from 'node:assert/strict';
import { createHook } from 'node:async_hooks';
import { createRequire } from 'node:module';

const handlers = () => process.eventNames().map((name) => [name, process.listenerCount(name)]);
const handlersBefore = handlers();

// Unlike the list of active resources, a hook also sees timers that were unref'd.
const started = [];
createHook({ init: (_id, type) => started.push(type) }).enable();

await import('runcache-ts');
createRequire(import.meta.url)('runcache-ts');

assert.deepEqual(
  started.filter((type) => type === 'Timeout' || type === 'Immediate'),
  [],
);
assert.deepEqual(handlers(), handlersBefore);

console.log('done');
