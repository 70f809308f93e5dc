/** Why a {@link RunCacheError} was raised. */
export type ErrorCode =
  | 'INVALID_ARGUMENT'
  | 'INVALID_CONFIG'
  | 'LIMIT_EXCEEDED'
  | 'DEPENDENCY_CYCLE'
  | 'MIDDLEWARE_MISUSE'
  | 'WRONG_TYPE'
  | 'TIMEOUT'
  | 'SOURCE_FAILED'
  | 'STORE_FAILED'
  | 'UNSUPPORTED'
  | 'STORAGE_FAILED'
  | 'BAD_SNAPSHOT'
  | 'BAD_ENTRY'
  | 'SNAPSHOT_PROTECTED';

// Registered symbols let `instanceof` work between the ESM and CJS builds, or two bundles.
const CACHE_ERROR = /* @__PURE__ */ Symbol.for('runcache-ts@1/error');

/** The base class of every error that the cache itself raises. */
export class RunCacheError extends Error {
  /** The name of the class. */
  override name = 'RunCacheError';
  /** The kind of failure. Match on this rather than on the message. */
  readonly code: ErrorCode;
  /** The key concerned, if there is one. */
  readonly key: string | undefined;

  constructor(code: ErrorCode, message: string, options?: { key?: string; cause?: unknown }) {
    super(message, options);
    this.code = code;
    this.key = options?.key;
    Object.defineProperty(this, CACHE_ERROR, { value: true });
  }

  /** Makes `instanceof` hold between the ESM and CJS builds. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    if (this === RunCacheError) return isCacheError(value);
    if (this === SourceFnError) return isCacheError(value) && value.code === 'SOURCE_FAILED';
    if (this === StoreError) return isCacheError(value) && value.code === 'STORE_FAILED';
    return {}.isPrototypeOf.call(this.prototype, value as object);
  }
}

/** A source function failed; `cause` is what it threw. */
export class SourceFnError extends RunCacheError {
  override name = 'SourceFnError';

  constructor(key: string, cause: unknown) {
    super('SOURCE_FAILED', `Source function failed for key: '${key}'`, { key, cause });
  }
}

/** A store call failed or timed out. If it was a write, it may or may not have been applied. */
export class StoreError extends RunCacheError {
  override name = 'StoreError';

  constructor(problem: string, options?: { key?: string; cause?: unknown }) {
    super('STORE_FAILED', `The store failed: ${problem}`, options);
  }
}

function isCacheError(value: unknown): value is RunCacheError {
  return isObject(value) && CACHE_ERROR in value;
}

export function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function kindOf(value: unknown): string {
  if (value === undefined || value === null) return String(value);
  return Array.isArray(value) ? 'an array' : isObject(value) ? 'an object' : `a ${typeof value}`;
}

/** Describes an argument for an error message, without revealing an object's contents. */
function describe(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.slice(0, 50));
  return isObject(value) || typeof value === 'function' ? kindOf(value) : String(value);
}

export function invalid(
  name: string,
  expected: string,
  received: unknown,
  show = describe,
): RunCacheError {
  return refusal(`\`${name}\` must be ${expected}, not ${show(received)}`);
}

export function refusal(message: string): RunCacheError {
  return new RunCacheError('INVALID_ARGUMENT', message);
}

/** Like `invalid`, but names only the input's type: it may be cached data, unsafe to log. */
export function invalidData(name: string, expected: string, received: unknown): RunCacheError {
  return invalid(name, expected, received, kindOf);
}

/**
 * Runs a parser or serializer. Its error message may quote a cached value, so the error is replaced
 * by one that says `problem` and keeps the original in `cause`.
 */
export function quietly<T>(
  problem: string,
  task: () => T,
  code: ErrorCode = 'INVALID_ARGUMENT',
): T {
  try {
    return task();
  } catch (cause) {
    throw isCacheError(cause) ? cause : new RunCacheError(code, problem, { cause });
  }
}

export function overLimit(name: string, limit: number, unit: string): RunCacheError {
  const message = `\`${name}\` is over the limit of ${limit.toLocaleString('en-US')} ${unit}`;
  return new RunCacheError('LIMIT_EXCEEDED', message);
}

export function messageOf(error: unknown): string {
  if (!isObject(error) || !('message' in error)) return describe(error);
  const text: unknown = error.message || (error as Error).name;
  return typeof text === 'string' ? text : describe(text);
}

/**
 * Wraps `cause` in an error that says what was being done. A `LIMIT_EXCEEDED` or `BAD_SNAPSHOT`
 * cause keeps its code.
 */
export function wrapped(
  code: ErrorCode,
  what: string,
  cause: unknown,
  key?: string,
): RunCacheError {
  if (isCacheError(cause) && (cause.code === 'LIMIT_EXCEEDED' || cause.code === 'BAD_SNAPSHOT'))
    code = cause.code;
  return new RunCacheError(code, `${what}: ${messageOf(cause)}`, { key, cause });
}
