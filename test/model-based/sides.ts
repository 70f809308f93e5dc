import { SourceFailure } from './reference-cache';
import { local } from './reference-namespace';

/** One side of the comparison. It notes each call of the sources that it is given. */
export class Side {
  calls = [];
  step = 0;
  constructor(readonly now: () => number) {}

  producer({ key, autoRefetch, source: { answer } }) {
    return (inputs, staleValue) => {
      // A background refresh may start, be beaten within the same call, and start again.
      if (!autoRefetch) this.calls.push({ key, inputs, staleValue });
      if (answer === 'failure') throw new SourceFailure(key);
      return this.#answer(key, answer);
    };
  }

  batchProducer(answer: string) {
    return (keys: string[]) => {
      this.calls.push({ keys });
      if (answer === 'failure') throw new SourceFailure();
      return keys.map((key) => this.#answer(key, answer));
    };
  }

  #answer(key: string, answer: string) {
    return { new: `${key} #${this.step} @${this.now()}`, same: 'same' }[answer];
  }
}

export function forReference(side: Side, argument) {
  if (argument?.answer) {
    const produceAll = (keys) => side.batchProducer(argument.answer)(keys.map(local));
    const sourceOf = (key) => ({ reads: [], produce: () => produceAll([key])[0] });
    return { ...argument, produceAll, sourceOf };
  }
  if (!argument?.source) return argument;
  return { ...argument, source: { ...argument.source, produce: side.producer(argument) } };
}

export function forCache(side: Side, argument) {
  if (argument?.answer) {
    const { answer, ...options } = argument;
    return { ...options, sourceFn: side.batchProducer(answer) };
  }
  if (!argument?.source) return argument;
  const { source, ...options } = argument;
  const produce = side.producer(argument);
  async function sourceFn({ get, staleValue }) {
    const inputs = [];
    for (const input of source.reads) inputs.push(await get(input));
    return produce(inputs, staleValue);
  }
  return { ...options, sourceFn };
}
