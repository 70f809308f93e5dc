import { Socket } from 'node:net';
import { percentile } from '../harness/measure.mjs';

const CALLS = 51;

/**
 * The round trips of one `call(index)`, summed over its connections. Commands that are written
 * with no reply between them travel together. The median leaves out heartbeats and first uses.
 */
export async function roundTripsPerCall(call) {
  const { write } = Socket.prototype;
  const readByLastWrite = new WeakMap();
  const counts = [];
  Socket.prototype.write = function (...args) {
    if (readByLastWrite.get(this) !== this.bytesRead) counts[counts.length - 1]++;
    readByLastWrite.set(this, this.bytesRead);
    return write.apply(this, args);
  };
  try {
    for (let index = 0; index < CALLS; index++) {
      counts.push(0);
      await call(index);
    }
  } finally {
    Socket.prototype.write = write;
  }
  return percentile(counts, 50);
}
