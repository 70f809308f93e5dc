import { act, Component, Suspense } from 'react';
import { createRoot } from 'react-dom/client';
import { CacheProvider, useCache, useSuspenseCache } from 'runcache-ts/react';
import { cache, tick, useFreshCache } from '../support/helpers';

let roots = [];

/** A fresh cache and page for each test, which fails if React warns. */
export function usePage() {
  let warn;
  beforeEach(() => {
    Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true });
    warn = jest.spyOn(console, 'error').mockImplementation();
  });
  afterEach(async () => {
    await step(() => roots.forEach((root) => root.unmount()));
    roots = [];
    // Both versions log the errors that a boundary catches.
    const warnings = warn.mock.calls.map((call) => call.map(String).join(' '));
    expect(warnings.filter((text) => !/boom|must be|The above error/.test(text))).toEqual([]);
  });
  useFreshCache();
}

/** Does something, and lets the cache and React catch up. It does not wait for the action. */
export async function step(action: () => unknown = () => {}) {
  await act(async () => {
    void action();
    await tick();
  });
}

/** Moves the clock in parts, since React renders only at the end of each `act`. */
export async function wait(ms) {
  for (let part = 0; part < 10; part++) await act(() => tick(ms / 10));
}

export function track(root) {
  roots.push(root);
  return root;
}

export async function mount(children, view = cache as never) {
  const container = document.createElement('div');
  const root = track(createRoot(container));
  const render = async (next) => {
    await step(() => root.render(view ? <CacheProvider cache={view}>{next}</CacheProvider> : next));
    await step();
  };
  await render(children);
  return { render, text: () => container.textContent, unmount: () => act(() => root.unmount()) };
}

/** A result in a few words, such as `'1 stale'`. */
export function describeResult({ data, error, isLoading, isStale }) {
  const words = [data, isLoading && 'loading', isStale && 'stale', error?.message];
  return words.filter((word) => word !== undefined && word !== false).join(' ') || 'empty';
}

export function Value({ id = 'a', use = useCache, seen = [], ...options }) {
  const result = use(id, options);
  seen.push(result);
  return <p>{describeResult(result)}</p>;
}

export function Suspended(props) {
  return (
    <Suspense fallback="fallback">
      <Value use={useSuspenseCache} {...props} />
    </Suspense>
  );
}

/** Mounts one `useCache`, and keeps what each of its renders got. */
export async function mountValue(props = {}) {
  const seen = [];
  const page = await mount(<Value seen={seen} {...props} />);
  return {
    ...page,
    result: () => seen.at(-1),
    history: () => seen.map(describeResult),
    update: (next) => page.render(<Value seen={seen} {...next} />),
  };
}

export class Boundary extends Component<{ children }> {
  override state = { error: undefined };
  static getDerivedStateFromError = (error) => ({ error });
  override render() {
    return this.state.error ? `caught ${this.state.error.message}` : this.props.children;
  }
}
