import type { Serializer } from '../../encoding/serializer';
import { invalid, refusal, wrapped } from '../../errors';
import type { KeySelector } from '../../patterns/pattern';
import {
  SERIALIZER,
  type LinkContext,
  type Middleware,
  type MiddlewareContext,
  type Next,
} from '../middleware';
import { parseKeys } from './options';

/** Options shared by `encryption` and `compression`, which choose what they apply to. */
export interface CodecOptions {
  /** Whether to transform each value, or the saved snapshot as a whole. Default `'value'`. */
  scope?: 'value' | 'snapshot' | undefined;
  /**
   * Applies only to keys that match this key or pattern, in any namespace. Default: all keys. Not
   * allowed with `scope: 'snapshot'`.
   */
  keys?: KeySelector | undefined;
}

/** A reversible change to a value. For a snapshot, the value is its text and the key is empty. */
export interface Codec {
  /** The verbs for error messages of the form "Could not …". */
  readonly verbs: { encode: string; decode: string };
  encode(value: unknown, key: string, serializer?: Serializer): unknown;
  decode(stored: unknown, key: string, serializer?: Serializer): unknown;
}

export function applyCodec(codec: Codec, { scope = 'value', keys }: CodecOptions): Middleware {
  if (scope === 'value') return forValues(codec, parseKeys(keys));
  if (scope !== 'snapshot') throw invalid('scope', "'value' or 'snapshot'", scope);
  if (keys !== undefined) throw refusal("`keys` is not allowed with `scope: 'snapshot'`");
  return forSnapshots(codec);
}

function forValues(codec: Codec, covers: (key: string) => boolean): Middleware {
  async function write(value: unknown, context: LinkContext, next: Next) {
    const { key } = context;
    openPlainView(context, value);
    let encoded: unknown;
    try {
      encoded = await codec.encode(value, key, context[SERIALIZER]);
    } catch (error) {
      throw wrapped('INVALID_ARGUMENT', `Could not ${codec.verbs.encode} '${key}'`, error, key);
    }
    return (await next(encoded)) === undefined ? undefined : value;
  }

  async function read(context: LinkContext, next: Next) {
    const { key } = context;
    const view = openPlainView(context);
    let value: unknown = await next();
    if (value === undefined) return value;
    try {
      value = await codec.decode(value, key, context[SERIALIZER]);
    } catch (error) {
      context.report(
        wrapped('BAD_ENTRY', `Could not ${codec.verbs.decode} '${key}'`, error, key),
        key,
      );
      return undefined;
    }
    for (const check of view?.checks ?? []) if (!(await check(value))) return undefined;
    return value;
  }

  // `refetch` is left alone, since the `set` inside it encodes.
  return (value: unknown, context, next) => {
    const { operation, key } = context;
    if (operation === 'get' && covers(key)) return read(context, next);
    if (operation === 'set' && value !== undefined && covers(key))
      return write(value, context, next);
    return next();
  };
}

function forSnapshots(codec: Codec): Middleware {
  async function transform(step: 'encode' | 'decode', text: unknown, next: Next) {
    try {
      text = await codec[step](text, '');
    } catch (error) {
      const code = step === 'encode' ? 'STORAGE_FAILED' : 'BAD_SNAPSHOT';
      throw wrapped(code, `Could not ${codec.verbs[step]} the snapshot`, error);
    }
    return next(text) as unknown;
  }

  return (text: unknown, { operation }, next) => {
    if (operation === 'save') return transform('encode', text, next);
    if (operation === 'load') return transform('decode', text, next);
    return next();
  };
}

/** Resolves whether a value that has been read may be served. */
type ReadCheck = (value: unknown) => Promise<boolean>;

/**
 * Gives middleware that runs inside a codec access to the decoded value. The outermost codec
 * provides it.
 */
interface PlainView {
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
function openPlainView(context: Viewed, written?: unknown): PlainView | undefined {
  return context[PLAIN_VIEW] ? undefined : (context[PLAIN_VIEW] = { written, checks: [] });
}
