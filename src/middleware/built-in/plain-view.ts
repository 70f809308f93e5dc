import type { MiddlewareContext } from '../middleware';

/** Resolves whether a value that has been read may be served. */
export type ReadCheck = (value: unknown) => Promise<boolean>;

/**
 * Gives middleware that runs inside a codec access to the decoded value. The outermost codec
 * provides it.
 */
export interface PlainView {
  /** In a `set`, the value before it was encoded. */
  readonly written?: unknown;
  /** In a `get`, the checks to run on the value once it is decoded. */
  readonly checks: ReadCheck[];
}

// `Symbol.for`, so that built-ins from the ESM and CJS builds work together.
const PLAIN_VIEW = /* @__PURE__ */ Symbol.for('runcache-ts@1/plain-view');

type Viewed = MiddlewareContext & { [PLAIN_VIEW]?: PlainView };

export function plainViewOf(context: Viewed): PlainView | undefined {
  return context[PLAIN_VIEW];
}

/** Returns `undefined` if a codec further out has opened the view already. */
export function openPlainView(context: Viewed, written?: unknown): PlainView | undefined {
  return context[PLAIN_VIEW] ? undefined : (context[PLAIN_VIEW] = { written, checks: [] });
}
