import { Store } from 'runcache-ts/store';

/** Another store with its fence taken away: a load's write applies though its lease has ended. */
export class UnfencedStore extends Store {
  #inner;

  constructor(inner) {
    super();
    this.#inner = inner;
  }

  open(feed) {
    const backend = this.#inner.open(feed);
    const apply = backend.apply.bind(backend);
    backend.apply = (name, command) =>
      apply(name, command.type === 'put' ? { ...command, ifLease: undefined } : command);
    return backend;
  }
}
